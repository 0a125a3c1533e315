#include "gc/mutator/safepoint.h"

#include "gc/control/collector.h"
#include "gc/mutator/retire.h"
#include "gc/mutator/trim.h"

namespace ftgc::detail {

void answer_stop(Mutator& self) noexcept {
  if (world.is_stopping()) self.sit_out(ThreadEvent::Kind::paused);
}

void answer_yield(Mutator& self) noexcept {
  if ((self.requests.load() & kYieldLock) == 0) return;
  self.requests.fetch_and(~std::uint32_t{kYieldLock});
  if (self.has_single_lock()) self.reenter();
}

void answer_requests(Mutator& self) noexcept {
  self.rearm();
  const std::uint32_t asked = self.requests.load() == 0 ? 0 : self.requests.exchange(0);
  if ((asked & kYieldLock) != 0 && self.has_single_lock())
    self.sit_out(ThreadEvent::Kind::lock_wait);
  answer_stop(self);
  if ((asked & kQuiesce) != 0) reclaim_retired(self);
  if ((asked & kForceQuiescence) != 0) force_quiescence(self);
  if ((asked & kTrim) != 0) release_free_memory(self);
  // A pause may just have left orphans, which only the next pause would otherwise settle.
  if ((asked & kMerge) != 0 || !orphans.empty()) serve_merge_requests(self);
  if ((asked & kCollect) != 0) {
    accounts.post(self.ledger);
    collector().collect_if_due(self);
  }
}

}  // namespace ftgc::detail
