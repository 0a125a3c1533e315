#include "gc/mutator/orphans.h"

#include <utility>

#include "gc/counts/orphan_throttle.h"
#include "gc/counts/orphans.h"
#include "gc/mutator/death.h"

namespace ftgc::detail {

void destroy_orphans(Mutator& self) noexcept {
  if (orphans.empty()) return;
  const HostCodeScope scope(self);
  Clock::time_point start = Clock::now();
  orphan_throttle.set_destroyer(&self);
  for (std::size_t left = orphans.size(); left != 0; --left) {
    Header* object = orphans.pop();
    if (object == nullptr) break;
    destroy_object(object);
    const Clock::time_point end = Clock::now();
    orphan_throttle.charge(std::exchange(start, end), end);
    if (left % kMergedAtOnce == 0) pause_point(LockUse::keep);
  }
  orphan_throttle.set_destroyer(nullptr);
}

void see_to_orphans(Mutator& self) noexcept {
  if (self.has_disowned()) self.leave_to_others(self.merge_disowned(At::safepoint));
  // The background thread takes the collection lock first, so that `collect` waits for it.
  if (orphans.empty() || self.is_background) return;
  self.may_run_others_code() ? destroy_orphans(self) : self.defer(kDestroyOrphans);
}

}  // namespace ftgc::detail
