#include "gc/mutator/safepoint.h"

#include "gc/mutator/merging.h"
#include "gc/mutator/pause.h"
#include "gc/mutator/retire.h"
#include "gc/mutator/trim.h"
#include "gc/report/reporter.h"

namespace ftgc::detail {

bool answer_requests(Mutator& self) noexcept {
  self.rearm();
  self.answer_yield();
  const std::uint32_t asked =
      self.requests.load() == 0 ? 0 : self.requests.fetch_and(std::uint32_t{kYieldLock});
  self.answer_stop();
  if ((asked & kQuiesce) != 0) reclaim_retired(self, self.retired);
  if ((asked & kForceQuiescence) != 0) force_quiescence(self);
  if ((asked & kTrim) != 0) release_free_memory(self);
  // A pause may just have left orphans, which only the next pause would otherwise settle.
  if ((asked & kMerge) != 0 || !orphans.empty()) serve_merge_requests(self);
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
  free_retired(safe);
}

}  // namespace ftgc::detail
