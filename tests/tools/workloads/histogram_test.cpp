#include "workloads/histogram.h"

#include <gtest/gtest.h>

#include <chrono>
#include <cstdint>

namespace ftgc::workloads {
namespace {

using std::chrono::nanoseconds;

TEST(Histogram, IsZeroWhenEmpty) {
  const Histogram histogram;
  EXPECT_EQ(histogram.percentile(50), nanoseconds(0));
  EXPECT_EQ(histogram.max(), nanoseconds(0));
}

TEST(Histogram, PercentileIsNeverLowAndAtMostOneSixtyFourthHigh) {
  for (std::int64_t value = 0; value < 1'000'000'000'000; value += 1 + value / 7) {
    Histogram histogram;
    histogram.record(nanoseconds(value));
    histogram.record(std::chrono::hours(1));
    EXPECT_GE(histogram.percentile(50).count(), value);
    EXPECT_LE(histogram.percentile(50).count(), value + value / 64);
  }
}

TEST(Histogram, MergesAndKeepsTheMaximumExact) {
  Histogram quick;
  for (int value = 1; value <= 99; ++value) quick.record(nanoseconds(value));
  Histogram slow;
  const nanoseconds longest = std::chrono::hours(100) + nanoseconds(1);
  slow.record(longest);

  quick.merge(slow);
  EXPECT_EQ(quick.count(), 100U);
  EXPECT_EQ(quick.percentile(50), nanoseconds(50));
  EXPECT_EQ(quick.percentile(99), nanoseconds(99));
  EXPECT_EQ(quick.percentile(99.5), longest);
  EXPECT_EQ(quick.max(), longest);
  EXPECT_EQ(quick.total(), longest + nanoseconds(99 * 50));
}

}  // namespace
}  // namespace ftgc::workloads
