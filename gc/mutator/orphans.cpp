#include "gc/mutator/orphans.h"

#include "gc/counts/orphans.h"
#include "gc/mutator/death.h"

namespace ftgc::detail {

void destroy_orphans(Mutator& self) noexcept {
  if (orphans.empty()) return;
  const HostCodeScope scope(self);
  for (std::size_t left = orphans.size(); left != 0; --left) {
    Header* object = orphans.pop();
    if (object == nullptr) break;
    destroy_object(object);
    if (left % kMergedAtOnce == 0) pause_point(LockUse::keep);
  }
}

void see_to_orphans(Mutator& self) noexcept {
  if (self.has_disowned()) self.leave_to_others(self.merge_disowned(At::safepoint));
  // The background thread takes the collection lock first, so that `collect` waits for it.
  if (orphans.empty() || self.is_background) return;
  self.may_run_others_code() ? destroy_orphans(self) : self.defer(kDestroyOrphans);
}

void find_dead_among_disowned() noexcept {
  const auto search = [](Owner& owner) {
    for (std::size_t place = 0; owner.has_disowned(); pause_point(LockUse::keep)) {
      Chain dead;
      const bool has_more = owner.take_some_dead(place, dead);
      while (Header* object = dead.pop()) orphans.push(object);
      if (!has_more) break;
    }
  };
  search(single_owner);
  Mutator::for_each([&](Mutator& thread) { search(thread.own_owner()); });
}

}  // namespace ftgc::detail
