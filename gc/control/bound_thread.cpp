#include "gc/control/bound_thread.h"

#include "gc/control/bound_objects.h"
#include "gc/control/collector.h"

namespace ftgc::detail {
namespace {

// No other thread will ever destroy its cycles, so it collects them now.
void close_home(Mutator& self) noexcept {
  Home& home = *this_thread_home;
  home.is_closing = true;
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

}  // namespace ftgc::detail
