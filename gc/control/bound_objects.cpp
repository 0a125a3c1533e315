#include "gc/control/bound_objects.h"

#include <utility>

#include "gc/collect/sweep.h"
#include "gc/control/collector.h"
#include "gc/mutator/death.h"

namespace ftgc::detail {
namespace {

void clear_and_release(Mutator& self, ObjectVector garbage) noexcept {
  Sweep sweep(GarbageList(std::move(garbage)), Sweep::Method::counted_at_home, Space::young);
  for (; !sweep.done(); pause_point(LockUse::keep)) sweep.slice(self, kLoopStep);
}

// No other thread will ever destroy its cycles, so it collects them now.
void close_home(Mutator& self) noexcept {
  Home& home = *this_thread_home;
  const ScopeId scope = self.open_scope(Presence::attached);
  do_work_sent_home(self);
  // Destructors may let go of further cycles, or make new ones for ever.
  constexpr int kMostRounds = 16;
  for (int round = 0; round != kMostRounds && home.objects != 0; ++round) {
    const std::size_t before = home.objects;
    if (collector().collect(self, 2, Reason::requested).collected == 0 && home.objects == before)
      break;
  }
  while (!home.try_close()) do_work_sent_home(self);
  self.close_scope(scope);
  this_thread_home = nullptr;
  if (home.objects == 0) delete &home;
}

}  // namespace

void prepare_bound_birth(Mutator& self) {
  if (this_thread_home == nullptr) {
    this_thread_home = new Home(self);
    self.before_end = close_home;
  }
  // An unattached thread has no other place for it. Here it is using that type's code anyway.
  if (this_thread_home->has_work() && self.may_wait_for_collector() && !Mutator::holds_a_mutex()) {
    do_work_sent_home(self);
  }
}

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
