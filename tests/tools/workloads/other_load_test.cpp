#include "workloads/other_load.h"

#include <gtest/gtest.h>

#include <sstream>

namespace ftgc::workloads {
namespace {

constexpr double kTick = 0.01;

TEST(OtherLoad, CountsOnlyTheAllowedCoresAndWhatIsStolenFromThem) {
  std::istringstream stat(
      "cpu  1 9000 9000 9000 9000 0 0 0 0 0\n"
      "cpu0 5000 0 0 5000 0 0 0 0 0 0\n"
      "cpu1 100 20 30 400 50 6 4 40 99 99\n"
      "cpu12 100 0 0 50 0 0 0 0 0 0\n"
      "intr 1 2 3 4 5 6 7 8 9\n");
  cpu_set_t allowed{};
  CPU_SET(1, &allowed);
  CPU_SET(12, &allowed);
  const CoreTimes times = parse_core_times(stat, allowed, kTick);
  EXPECT_EQ(times.cores, 2U);
  EXPECT_DOUBLE_EQ(times.idle, 5);
  EXPECT_DOUBLE_EQ(times.busy, 3);
}

double share_after(double wall, double idle, double busy, double own) {
  return share_of_others({2, 100, 200, 30, 400}, {2, 100 + idle, 200 + busy, 30 + own, 400 + wall},
                         kTick);
}

TEST(OtherLoad, IsTheBusyTimeThatWasNotOurs) {
  EXPECT_NEAR(share_after(10, 0, 20, 10), 0.5, 0.01);
  EXPECT_NEAR(share_after(10, 8, 12, 10), 0.1, 0.01);
  EXPECT_EQ(share_after(10, 0, 20, 20), 0);
}

TEST(OtherLoad, IsNotMadeUpFromCoarseOrMissingCounts) {
  EXPECT_EQ(share_after(0.02, 0, 0.04, 0.01), 0) << "a run of two ticks";
  EXPECT_EQ(share_after(10, 10, 14, 10), 0) << "ticks that happened to find us busy";
  EXPECT_EQ(share_after(10, 0, 0, 10), 0) << "counters that stand still";
  EXPECT_EQ(share_of_others({}, {.wall = 1}, kTick), 0) << "no /proc";
}

}  // namespace
}  // namespace ftgc::workloads
