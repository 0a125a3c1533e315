// Runs the pacer against a model of a heap, in which a tick is one slow path of one thread.
#include "gc/collect/pacer.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <functional>

namespace ftgc::detail::pacer {
namespace {

constexpr std::size_t kMiB = std::size_t{1} << 20U;
constexpr std::size_t kTickBytes = 32 << 10;

struct Load {
  std::function<std::size_t(std::size_t tick)> live;
  // Bytes that the background thread scans in the time that the host allocates one.
  std::function<double(std::size_t tick)> scan_speed;
  Goals goals{.growth_percent = 70, .least_allowance = 8 * kMiB};
};

struct History {
  double worst_ratio = 0;  // of the heap to the most that was alive
  std::size_t peak = 0;
  std::size_t scans = 0;
  std::size_t helped_ticks = 0;
  double work = 0;  // bytes scanned for each one allocated
};

// All that the host allocates survives to be old. The first quarter is not recorded.
History simulate(const Load& load, std::size_t ticks) {
  constexpr std::size_t kHelpBytes = 12 * kTickBytes;
  History history;
  std::size_t heap = load.live(0);
  std::size_t most_live = heap;
  std::size_t measured = heap;
  std::size_t runway = 0;
  std::size_t live_at_start = 0;
  ScanProgress scan;
  bool scanning = false;
  for (std::size_t tick = 0; tick < ticks; ++tick) {
    if (tick == ticks / 4) history = {};
    heap += kTickBytes;
    const std::size_t live = std::min(load.live(tick), heap);
    most_live = std::max(most_live, live);
    history.peak = std::max(history.peak, heap);
    history.worst_ratio =
        std::max(history.worst_ratio, static_cast<double>(heap) / static_cast<double>(most_live));
    const std::size_t goal = heap_goal(measured, load.goals);
    if (!scanning) {
      if (heap < scan_trigger(measured, goal, runway)) continue;
      scanning = true;
      live_at_start = live;
      scan = {.heap_at_start = heap, .work_expected = heap};
    }
    scan.heap = heap;
    scan.goal = goal;
    scan.work_done += static_cast<std::size_t>(load.scan_speed(tick) * kTickBytes);
    if (scan_is_behind(scan)) {
      ++history.helped_ticks;
      scan.work_done += kHelpBytes * urgency(heap, measured, goal);
    }
    if (scan.work_done < scan.work_expected) continue;
    scanning = false;
    ++history.scans;
    const auto measured_bytes = (ticks - ticks / 4) * kTickBytes;
    history.work += static_cast<double>(scan.work_expected) / static_cast<double>(measured_bytes);
    runway = next_runway(runway, heap - scan.heap_at_start);
    heap -= scan.heap_at_start - live_at_start;
    measured = live_at_start;
  }
  return history;
}

constexpr std::size_t kTicks = 200'000;
constexpr auto kSteadyLive = [](std::size_t /*tick*/) { return 100 * kMiB; };
auto at_speed(double speed) {
  return [speed](std::size_t /*tick*/) { return speed; };
}

TEST(Pacer, ASteadyLoadStaysWithinItsGoalWithNoHelpFromTheHost) {
  const History history = simulate({kSteadyLive, at_speed(8)}, kTicks);
  EXPECT_LE(history.worst_ratio, 1.7);
  EXPECT_GE(history.worst_ratio, 1.5) << "scans start earlier than they need to";
  EXPECT_EQ(history.helped_ticks, 0U);
}

TEST(Pacer, AHostThatOutrunsTheScanHelpsItAndMemoryStaysBounded) {
  for (const double speed : {0.0, 0.5, 2.0}) {
    const History history = simulate({kSteadyLive, at_speed(speed)}, kTicks);
    EXPECT_LE(history.worst_ratio, 1.75) << speed;
    EXPECT_GT(history.helped_ticks, 0U) << speed;
    EXPECT_LE(history.work, 4.5) << speed;
  }
}

TEST(Pacer, FollowsAStepUpInLiveBytes) {
  const auto live = [](std::size_t tick) { return (tick < kTicks / 2 ? 20 : 400) * kMiB; };
  const History history = simulate({live, at_speed(8)}, kTicks);
  EXPECT_LE(history.worst_ratio, 1.75);
  EXPECT_LE(history.work, 4.0);
}

TEST(Pacer, FollowsAStepDownInLiveBytes) {
  const auto live = [](std::size_t tick) { return (tick < kTicks / 8 ? 400 : 20) * kMiB; };
  EXPECT_LE(simulate({live, at_speed(8)}, kTicks).peak, 35 * kMiB);
}

TEST(Pacer, FollowsAStepDownInTheSpeedOfTheScan) {
  const auto speed = [](std::size_t tick) { return tick < kTicks / 2 ? 40.0 : 7.0; };
  const History history = simulate({kSteadyLive, speed}, kTicks);
  EXPECT_LE(history.worst_ratio, 1.75);
  EXPECT_LE(history.helped_ticks, kTicks / 100) << "it should learn to start earlier";
}

TEST(Pacer, StaysBoundedWhenTheLoadOscillatesAtAnyPeriod) {
  for (const double period : {500.0, 3000.0, 20'000.0}) {
    const auto wave = [period](std::size_t tick) {
      return std::sin(static_cast<double>(tick) / period);
    };
    const History history = simulate(
        {[&](std::size_t tick) { return static_cast<std::size_t>((100 + 40 * wave(tick)) * kMiB); },
         [&](std::size_t tick) { return 6 - 5 * wave(tick); }},
        kTicks);
    EXPECT_LE(history.worst_ratio, 1.75) << period;
    EXPECT_LE(history.work, 5.0) << period;
  }
}

TEST(Pacer, KeepsBelowASoftLimitThatTheLiveBytesFitIn) {
  Load load{kSteadyLive, at_speed(8)};
  load.goals.soft_limit = 130 * kMiB;
  EXPECT_LE(simulate(load, kTicks).peak, 131 * kMiB);
}

TEST(Pacer, PassesASoftLimitRatherThanCollectWithoutEnd) {
  Load load{kSteadyLive, at_speed(8)};
  load.goals.soft_limit = 50 * kMiB;
  const History history = simulate(load, kTicks);
  EXPECT_LE(history.peak, 112 * kMiB);
  EXPECT_LE(history.work, 40.0);
}

TEST(Pacer, SizesPausesToTheGoalAndShrugsOffOneThatWasPreempted) {
  using std::chrono::microseconds;
  using std::chrono::nanoseconds;
  const microseconds goal(250);
  Cost cost(20);
  for (int pause = 0; pause < 100; ++pause) {
    const std::size_t objects = objects_per_pause(goal, cost);
    cost = next_cost(cost, nanoseconds(50) * objects, objects);
  }
  const std::size_t settled = objects_per_pause(goal, cost);
  EXPECT_NEAR(static_cast<double>(settled), 2500, 25);
  EXPECT_GT(objects_per_pause(goal, next_cost(cost, microseconds(50'000), settled)), settled / 2);
}

}  // namespace
}  // namespace ftgc::detail::pacer
