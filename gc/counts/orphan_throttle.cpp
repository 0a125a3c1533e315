#include "gc/counts/orphan_throttle.h"

#include <algorithm>

#include "gc/counts/orphans.h"
#include "gc/pacer/constants.h"

namespace ftgc::detail {
namespace {

bool is_wait_due(pacer::BackOff& back_off) noexcept {
  const bool is_skipped = back_off.is_waiting();
  back_off.count_down();
  return !is_skipped;
}

}  // namespace

void OrphanThrottle::charge(Clock::time_point start, Clock::time_point end) noexcept {
  steps_.store(steps_.load(relaxed) + 1, relaxed);
  const Clock::time_point repaid_at = std::max(repaid_at_.load(relaxed), start) + 2 * (end - start);
  repaid_at_.store(std::min(repaid_at, end + pacer::kLongestOrphanWait), relaxed);

  const int share = time_.load(relaxed) > pacer::kOrphanCostWindow ? 2 : 1;
  time_.store(time_.load(relaxed) / share + (end - start), relaxed);
  count_.store(count_.load(relaxed) / share + 1, relaxed);
}

Clock::duration OrphanThrottle::cost() const noexcept {
  return time_.load(relaxed) / std::max<std::int64_t>(count_.load(relaxed), 1);
}

Clock::duration OrphanThrottle::backlog() const noexcept {
  return std::min(cost(), pacer::kOrphanCostWindow) * static_cast<std::int64_t>(orphans.size());
}

Clock::duration OrphanThrottle::owed() const noexcept {
  return repaid_at_.load(relaxed) - Clock::now();
}

bool OrphanThrottle::must_wait_at_drop(Account& account) const noexcept {
  account.left_since_look += cost();
  if (account.left_since_look < pacer::kOrphansBetweenLooks) return false;
  account.left_since_look = {};
  return (owed() > pacer::kMostOwedForOrphans || backlog() > pacer::kMostOrphanBacklog) &&
         is_wait_due(account.at_drop);
}

bool OrphanThrottle::must_wait_at_make(Account& account) const noexcept {
  return !orphans.empty() && backlog() > 2 * pacer::kMostOrphanBacklog &&
         is_wait_due(account.at_make);
}

void OrphanThrottle::wait(pacer::BackOff& back_off) const noexcept {
  const unsigned doublings = std::min(back_off.failures(), pacer::kVainOrphanWaits.grace);
  const Clock::duration length = std::min(
      std::max(owed(), pacer::kShortestOrphanWait * (1U << doublings)), pacer::kLongestOrphanWait);
  // Only the second half counts, since a destroyer may get some way before it blocks.
  nap(length / 2);
  const std::uint64_t steps = steps_.load(relaxed);
  nap(length / 2);
  const bool is_work_left =
      destroyer_.load(relaxed) != nullptr || backlog() > pacer::kMostOrphanBacklog;
  is_work_left&& steps_.load(relaxed) == steps ? back_off.fail(pacer::kVainOrphanWaits)
                                               : back_off.ease(pacer::kVainOrphanWaits);
}

}  // namespace ftgc::detail
