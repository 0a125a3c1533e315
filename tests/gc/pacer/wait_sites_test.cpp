#include "gc/pacer/wait_sites.h"

#include <gtest/gtest.h>

#include <memory>

namespace ftgc::test {
namespace {

using detail::pacer::WaitSites;

// In each round one thread comes to a site inside the lock, and 63 come to one outside. All their
// waits are fruitless if the first one waits.
TEST(WaitSites, ThreadsLearnToWaitOutsideTheLockThoughBothSitesFailAtFirst) {
  const auto sites = std::make_unique<WaitSites>();
  const WaitSites::Site inside = WaitSites::site_of(sites.get(), 0);
  const WaitSites::Site outside = WaitSites::site_of(sites.get(), 1);
  constexpr int kRounds = 1000;
  int stalls = 0;
  int useful_waits = 0;
  for (int round = 1; round <= kRounds; ++round) {
    const detail::pacer::Time now{std::chrono::milliseconds(round)};
    const bool is_stalled = sites->try_take(inside);
    int waiters = 0;
    for (int thread = 0; thread < 63; ++thread) waiters += sites->try_take(outside) ? 1 : 0;
    if (is_stalled) sites->learn_from_stall(inside, now);
    for (int thread = 0; thread < waiters; ++thread) {
      is_stalled ? sites->learn_from_stall(outside, now) : sites->learn_from_progress(outside);
    }
    is_stalled ? ++stalls : useful_waits += waiters;
  }
  EXPECT_LT(stalls, 12);
  EXPECT_GT(useful_waits, 60 * kRounds);
  EXPECT_FALSE(sites->is_trusted(inside));
  EXPECT_TRUE(sites->is_trusted(outside));
}

}  // namespace
}  // namespace ftgc::test
