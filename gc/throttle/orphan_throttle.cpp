#include "gc/throttle/orphan_throttle.h"

#include <algorithm>
#include <utility>

#include "gc/pacer/constants.h"
#include "threads/system/scheduling.h"

namespace ftgc::detail {

void OrphanThrottle::begin_batch(std::uint64_t thread_id) noexcept {
  const Clock::time_point now = Clock::now();
  const Clock::duration debt = std::max(repaid_at_.load(relaxed), now) - now;
  destroyer_id_.store(thread_id, relaxed);
  busy_since_.store(now - debt, relaxed);
}

void OrphanThrottle::end_batch() noexcept {
  const Clock::time_point busy_since = busy_since_.load(relaxed);
  if (busy_since == kIdle) return;  // another thread's batch overlapped this one
  const Clock::time_point now = Clock::now();
  repaid_at_.store(now + std::min(now - busy_since, pacer::kMostOwedForOrphans), relaxed);
  busy_since_.store(kIdle);
  batch_ended_.notify();
}

bool OrphanThrottle::is_behind() const noexcept {
  const Clock::time_point busy_since = busy_since_.load();
  const Clock::time_point now = Clock::now();
  const Clock::duration debt =
      busy_since != kIdle ? now - busy_since : repaid_at_.load(relaxed) - now;
  return debt > pacer::kOrphanGrace;
}

bool OrphanThrottle::await_batch(Clock::time_point busy_since) noexcept {
  using pacer::kLongestDelegatePatience;
  Clock::time_point moved = Clock::now();
  // The longer the batch, the likelier it is that a destructor is only slow.
  const Clock::duration patience = std::clamp(
      (moved - busy_since) / 4, pacer::kShortestDelegatePatience, kLongestDelegatePatience);
  const auto is_over = [&] { return busy_since_.load() != busy_since; };
  for (std::uint64_t steps = steps_.load(relaxed);
       !batch_ended_.wait(is_over, Clock::now() + patience);) {
    const std::uint64_t before = std::exchange(steps, steps_.load(relaxed));
    if (steps != before) {
      moved = Clock::now();
    } else if (Clock::now() - moved >= kLongestDelegatePatience ||
               !is_runnable(destroyer_id_.load(relaxed))) {
      return false;
    }
  }
  return true;
}

void OrphanThrottle::wait(Site site) noexcept {
  if (const Clock::time_point busy_since = busy_since_.load(); busy_since != kIdle) {
    const Clock::time_point start = Clock::now();
    if (!await_batch(busy_since)) return sites_.learn_from_block(site, start, Clock::now());
    sites_.learn_from_progress(site);
  }
  const Clock::duration debt = repaid_at_.load(relaxed) - Clock::now();
  if (debt > Clock::duration::zero()) nap(debt);
}

}  // namespace ftgc::detail
