#include "gc/mutator/orphans.h"

#include "gc/counts/orphans.h"
#include "gc/mutator/death.h"
#include "gc/throttle/orphan_throttle.h"

namespace ftgc::detail {

void destroy_orphans(Mutator& self) noexcept {
  if (orphans.empty()) return;
  const HostCodeScope scope(self);
  orphan_throttle.begin_batch(self.system_id.load(relaxed));
  for (std::size_t left = orphans.size(); left != 0; --left) {
    Header* object = orphans.pop();
    if (object == nullptr) break;
    destroy_object(object);
    orphan_throttle.note_progress();
    if (left % kMergedAtOnce == 0) pause_point(LockUse::keep);
  }
  orphan_throttle.end_batch();
}

void see_to_orphans(Mutator& self) noexcept {
  if (self.has_disowned()) self.leave_to_others(self.merge_disowned(At::safepoint));
  // The background thread takes the collection lock first, so that `collect` waits for it.
  if (orphans.empty() || self.is_background) return;
  self.may_run_others_code() ? destroy_orphans(self) : self.defer(kDestroyOrphans);
}

}  // namespace ftgc::detail
