// Runs the pacer against a model of the concurrent scan, in which a tick is one slow path of one
// thread.
#include "gc/pacer/pacer.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <functional>

namespace ftgc::detail::pacer {
namespace {

constexpr std::size_t kTickBytes = 32 << 10;

struct Load {
  std::function<std::size_t(std::size_t tick)> live;
  // Bytes that the background thread scans in the time that the host allocates one.
  std::function<double(std::size_t tick)> scan_speed;
  std::size_t soft_limit = 0;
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
  constexpr std::size_t kObjectBytes = 64;
  constexpr double kHelpObjects = 12.0 * kTickBytes / kObjectBytes;
  History history;
  Pacer pacer;
  Measurements now{.config = {.mode = Mode::concurrent,
                              .thresholds = {8192, 0, 0},
                              .soft_limit = load.soft_limit},
                   .heap = load.live(0),
                   .live = load.live(0),
                   .has_background = true,
                   .own_growth = kMostBytesBetweenTurns};
  std::size_t most_live = now.heap;
  std::size_t live_at_start = 0;
  for (std::size_t tick = 0; tick < ticks; ++tick) {
    if (tick == ticks / 4) history = {};
    now.heap += kTickBytes;
    now.old = now.heap / kObjectBytes;
    const std::size_t live = std::min(load.live(tick), now.heap);
    most_live = std::max(most_live, live);
    history.peak = std::max(history.peak, now.heap);
    history.worst_ratio = std::max(history.worst_ratio,
                                   static_cast<double>(now.heap) / static_cast<double>(most_live));
    const Action action = pacer.next(now);
    if (action.work == Work::start_pass) {
      live_at_start = live;
      now.scan = {.is_running = true, .heap_at_start = now.heap, .objects_at_start = now.old};
      pacer.learn({action.work, action.reason, now}, now);
    }
    if (!now.scan.is_running) continue;

    double scanned = load.scan_speed(tick) * kTickBytes / kObjectBytes;
    if (action.throttle.duty != Throttle::Duty::none) {
      ++history.helped_ticks;
      scanned +=
          kHelpObjects * (action.throttle.patience / std::chrono::duration<double>(kTimeOwed));
    }
    now.scan.work_done += static_cast<std::size_t>(kScanWorkForEachObject * scanned);
    if (static_cast<double>(now.scan.work_done) <
        kScanWorkForEachObject * static_cast<double>(now.scan.objects_at_start))
      continue;
    ++history.scans;
    const auto measured_bytes = (ticks - ticks / 4) * kTickBytes;
    history.work +=
        static_cast<double>(now.scan.heap_at_start) / static_cast<double>(measured_bytes);
    now.scan.bytes_freed = now.scan.heap_at_start - live_at_start;
    const Report report{.before = now, .ends_pass = true, .peak_heap = now.heap};
    now.heap -= now.scan.bytes_freed;
    now.live = live_at_start;
    now.scan = {};
    pacer.learn(report, now);
  }
  return history;
}

constexpr std::size_t kTicks = 200'000;
constexpr auto kSteadyLive = [](std::size_t /*tick*/) { return 100 * kMiB; };
auto at_speed(double speed) {
  return [speed](std::size_t /*tick*/) { return speed; };
}

TEST(ScanPacing, ASteadyLoadStaysWithinItsGoalWithNoHelpFromTheHost) {
  const History history = simulate({kSteadyLive, at_speed(8)}, kTicks);
  EXPECT_LE(history.worst_ratio, 1.7);
  EXPECT_GE(history.worst_ratio, 1.5) << "scans start earlier than they need to";
  EXPECT_EQ(history.helped_ticks, 0U);
}

TEST(ScanPacing, AHostThatOutrunsTheScanHelpsItAndMemoryStaysBounded) {
  for (const double speed : {0.0, 0.5, 2.0}) {
    const History history = simulate({kSteadyLive, at_speed(speed)}, kTicks);
    EXPECT_LE(history.worst_ratio, 1.75) << speed;
    EXPECT_GT(history.helped_ticks, 0U) << speed;
    EXPECT_LE(history.work, 4.5) << speed;
  }
}

TEST(ScanPacing, FollowsAStepUpInLiveBytes) {
  const auto live = [](std::size_t tick) { return (tick < kTicks / 2 ? 20 : 400) * kMiB; };
  const History history = simulate({live, at_speed(8)}, kTicks);
  EXPECT_LE(history.worst_ratio, 1.75);
  EXPECT_LE(history.work, 4.0);
}

TEST(ScanPacing, FollowsAStepDownInLiveBytes) {
  const auto live = [](std::size_t tick) { return (tick < kTicks / 8 ? 400 : 20) * kMiB; };
  EXPECT_LE(simulate({live, at_speed(8)}, kTicks).peak, 35 * kMiB);
}

TEST(ScanPacing, FollowsAStepDownInTheSpeedOfTheScan) {
  const auto speed = [](std::size_t tick) { return tick < kTicks / 2 ? 40.0 : 7.0; };
  const History history = simulate({kSteadyLive, speed}, kTicks);
  EXPECT_LE(history.worst_ratio, 1.75);
  EXPECT_LE(history.helped_ticks, kTicks / 100) << "it should learn to start earlier";
}

TEST(ScanPacing, StaysBoundedWhenTheLoadOscillatesAtAnyPeriod) {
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

TEST(ScanPacing, KeepsBelowASoftLimitThatTheLiveBytesFitIn) {
  Load load{kSteadyLive, at_speed(8)};
  load.soft_limit = 130 * kMiB;
  EXPECT_LE(simulate(load, kTicks).peak, 131 * kMiB);
}

TEST(ScanPacing, PassesASoftLimitRatherThanCollectWithoutEnd) {
  Load load{kSteadyLive, at_speed(8)};
  load.soft_limit = 50 * kMiB;
  const History history = simulate(load, kTicks);
  EXPECT_LE(history.peak, 112 * kMiB);
  EXPECT_LE(history.work, 40.0);
}

}  // namespace
}  // namespace ftgc::detail::pacer
