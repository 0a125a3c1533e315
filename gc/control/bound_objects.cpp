#include "gc/control/bound_objects.h"

#include <utility>

#include "gc/mutator/death.h"
#include "gc/reclaim/sweep.h"

namespace ftgc::detail {
namespace {

void clear_and_release(Mutator& self, ObjectVector garbage) noexcept {
  Sweep sweep(GarbageList(std::move(garbage)), Sweep::Method::counted_at_home, Space::young);
  for (; !sweep.done(); pause_point(LockUse::keep)) sweep.slice(self, kLoopStep);
}

}  // namespace

void do_work_sent_home(Mutator& self) noexcept {
  if (this_thread_home == nullptr || !this_thread_home->has_work()) return;
  const HostCodeScope scope(self);
  ++self.no_collect_depth;
  self.newest_no_collect = &scope;
  Home::Work work = this_thread_home->take();
  // All of them see intact objects, so no reference goes before the last has run.
  for (Header* object : work.to_finalize) {
    finalize_once(object);
    pause_point(LockUse::keep);
  }
  for (Header* object : work.to_finalize) {
    drop(object);
    pause_point(LockUse::keep);
  }
  if (!work.to_clear.empty()) clear_and_release(self, std::move(work.to_clear));
  for (; !work.dead.empty(); pause_point(LockUse::keep)) destroy_object(work.dead.pop());
  --self.no_collect_depth;
  self.rearm();
}

}  // namespace ftgc::detail
