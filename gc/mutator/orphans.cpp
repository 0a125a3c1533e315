#include "gc/mutator/orphans.h"

#include <utility>

#include "gc/counts/orphan_throttle.h"
#include "gc/counts/orphans.h"
#include "gc/mutator/death.h"
#include "gc/pacer/constants.h"

namespace ftgc::detail {

namespace {

enum class Batch : bool { whole, in_turns };

void destroy_batch(Mutator& self, Batch batch) noexcept {
  const HostCodeScope scope(self);
  const Clock::time_point began = Clock::now();
  Clock::time_point start = began;
  orphan_throttle.set_destroyer(&self);
  for (std::size_t left = orphans.size(); left != 0; --left) {
    Header* object = orphans.pop();
    if (object == nullptr) break;
    destroy_object(object);
    const Clock::time_point end = Clock::now();
    orphan_throttle.charge(std::exchange(start, end), end);
    if (batch == Batch::in_turns && left > pacer::kFewOrphans &&
        end - began > pacer::kLongestOrphanWait) {
      self.next_turn_for_orphans = end + pacer::kLongestOrphanWait;
      self.request(kDestroyOrphans);
      break;
    }
    if (left % kMergedAtOnce == 0) pause_point(LockUse::keep);
  }
  orphan_throttle.set_destroyer(nullptr);
}

}  // namespace

void destroy_orphans(Mutator& self) noexcept {
  if (!orphans.empty()) destroy_batch(self, Batch::whole);
}

void see_to_orphans(Mutator& self) noexcept {
  if (self.has_disowned()) self.leave_to_others(self.merge_disowned(At::safepoint));
  // The background thread takes the collection lock first, so that `collect` waits for it.
  if (orphans.empty() || self.is_background) return;
  if (!self.may_run_others_code()) return self.defer(kDestroyOrphans);
  if (coarse_now() < self.next_turn_for_orphans) return self.request(kDestroyOrphans);
  destroy_batch(self, Batch::in_turns);
}

}  // namespace ftgc::detail
