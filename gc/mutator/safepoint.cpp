#include "gc/mutator/safepoint.h"

#include <ftgc/detail/pause_point.h>

#include "alloc/test_hooks.h"
#include "gc/mutator/orphans.h"
#include "gc/mutator/pause.h"
#include "gc/mutator/retire.h"
#include "gc/mutator/trim.h"
#include "gc/report/reporter.h"

namespace ftgc::detail {
void pause_point_slow(LockUse lock) noexcept {
  if (is_traversing) return;
  const Visit visit;
  Mutator& self = Mutator::current();
  // To sit out a pause is to let go of the single lock too.
  if (lock == LockUse::keep && self.has_single_lock()) return;
  yield_point("pause_point");
  self.answer_yield();
  // Every other request waits for a safepoint.
  if ((self.requests.load() & kStop) == 0) return;
  self.requests.fetch_and(~std::uint32_t{kStop});
  self.answer_stop();
}

void pause_point(const UnfinishedShift& shift) noexcept {
  if (!has_requests() || is_traversing) return;
  Mutator& self = Mutator::current();
  self.unfinished_shift = shift;
  pause_point_slow(LockUse::share);
  self.unfinished_shift = {};
}

bool answer_requests(Mutator& self) noexcept {
  self.rearm();
  self.answer_yield();
  const std::uint32_t asked =
      self.requests.load() == 0 ? 0 : self.requests.fetch_and(std::uint32_t{kYieldLock});
  self.answer_stop();
  if ((asked & kQuiesce) != 0) reclaim_retired(self, self.retired);
  if ((asked & kForceQuiescence) != 0) force_quiescence(self);
  if ((asked & kTrim) != 0) release_own_free_memory(self);
  see_to_orphans(self);
  return (asked & kCollect) != 0;
}

void force_quiescence(Mutator& self) noexcept {
  reclaim_retired(self, self.retired);
  if (!is_too_much_retired()) return;
  const ThreadEventScope event(ThreadEvent::Kind::handshake);
  RetiredList safe;
  {
    const WorldPause pause(self);
    safe = qsbr.advance(self, self.retired);
  }
  while (!free_retired(safe)) self.answer_stop();
}

}  // namespace ftgc::detail
