#include "gc/background/wait_sites.h"

#include <gtest/gtest.h>

#include <memory>

namespace ftgc::test {
namespace {

using detail::pacer::WaitSites;

// One thread comes to a site inside the lock, and 63 come to one outside. The collector is blocked
// whenever the first one waits.
TEST(WaitSites, ThreadsLearnToWaitOutsideTheLockThoughBothSitesFailAtFirst) {
  using std::chrono::milliseconds;
  const auto sites = std::make_unique<WaitSites>();
  const WaitSites::Site inside = WaitSites::site_of(nullptr, 0);
  const WaitSites::Site outside = WaitSites::site_of(nullptr, 1);
  milliseconds useful{};
  for (detail::pacer::Time now{}; now.time_since_epoch() < milliseconds(10'000);) {
    const bool is_blocked = !sites->is_resting(inside, now);
    const int waiters = sites->is_resting(outside, now) ? 0 : 63;
    const detail::pacer::Time began = std::exchange(now, now + milliseconds(is_blocked ? 10 : 1));
    if (is_blocked) sites->learn_from_block(inside, began, now);
    for (int thread = 0; thread < waiters; ++thread) {
      is_blocked ? sites->learn_from_block(outside, began, now)
                 : sites->learn_from_progress(outside);
    }
    if (!is_blocked && waiters != 0) ++useful;
  }
  EXPECT_GT(useful.count(), 9500);
  EXPECT_FALSE(sites->is_trusted(inside));
}

}  // namespace
}  // namespace ftgc::test
