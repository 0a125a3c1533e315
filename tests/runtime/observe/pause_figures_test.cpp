#include <algorithm>
#include <chrono>
#include <cstdint>
#include <memory>
#include <vector>

#include "runtime/record/lost_time.h"
#include "tests/support/every_mode.h"

namespace ftgc::test {
namespace {

using detail::record::LostTime;

struct PauseLengths : Listener {
  void on_stop(const CollectionEvent& event) override {
    for (const Pause& pause : event.pauses) all.push_back(pause.resumed - pause.requested);
  }
  std::vector<std::chrono::nanoseconds> all;
};

TEST(PauseHistogram, CountsEachPauseInEveryBucketThatHoldsIt) {
  for (const Mode mode : {Mode::gil, Mode::gil_incremental, Mode::stw, Mode::concurrent}) {
    Runtime runtime({.mode = mode, .automatic = false, .read_environment = false});
    const auto lengths = std::make_shared<PauseLengths>();
    runtime.add_listener(lengths);
    for (int round = 0; round < 20; ++round) runtime.collect();
    const Stats stats = runtime.stats();
    EXPECT_EQ(stats.full_collections, 20U);
    EXPECT_EQ(stats.pause_histogram.front().upper_bound, std::chrono::microseconds(10));
    EXPECT_EQ(stats.pause_histogram[18].upper_bound, std::chrono::seconds(10));
    for (const PauseBucket& bucket : stats.pause_histogram) {
      const auto fits = [&](auto length) { return length <= bucket.upper_bound; };
      EXPECT_EQ(bucket.count,
                static_cast<std::uint64_t>(std::ranges::count_if(lengths->all, fits)));
    }

    const HeapSnapshot outside_a_collection(runtime);
    EXPECT_EQ(runtime.stats().pause_histogram.back().count, stats.pauses + 1);
    EXPECT_EQ(runtime.stats().pauses, stats.pauses + 1);
  }
}

TEST(FullCollections, IncludeAPassInStepsAndNoYoungCollection) {
  for (const Mode mode : {Mode::gil, Mode::gil_incremental, Mode::stw, Mode::concurrent}) {
    Runtime runtime({.mode = mode, .automatic = false, .read_environment = false});
    if (mode != Mode::stw) runtime.collect(0);
    EXPECT_EQ(runtime.stats().full_collections, 0U) << to_string(mode);
    while (runtime.collect_step().status == CollectResult::Status::more) {
    }
    EXPECT_EQ(runtime.stats().full_collections, 1U) << to_string(mode);
  }
}

TimePoint at_microsecond(std::int64_t time) { return TimePoint(std::chrono::microseconds(time)); }

TEST(LostTime, CountsNestedEventsOnce) {
  LostTime lost;
  lost.add(1, at_microsecond(10), at_microsecond(20));
  lost.add(2, at_microsecond(10), at_microsecond(15));
  lost.add(1, at_microsecond(30), at_microsecond(40));
  lost.add(1, at_microsecond(5), at_microsecond(50));
  lost.add(1, at_microsecond(60), at_microsecond(61));
  const LostTime::Summary summary = std::move(lost).summary();
  ASSERT_EQ(summary.threads.size(), 2U);
  EXPECT_EQ(summary.threads[0].lost_us, 46);
  EXPECT_EQ(summary.threads[0].longest_us, 45);
  EXPECT_EQ(summary.threads[1].lost_us, 5);
  EXPECT_EQ(summary.stalls.count(), 3U);
}

TEST(LostTime, LosesNoTimeOfManyEventsOrManyThreads) {
  constexpr std::int64_t kMany = 1000;
  LostTime lost;
  for (std::int64_t event = 0; event < kMany; ++event) {
    lost.add(0, at_microsecond(10 * event), at_microsecond(10 * event + 2));
  }
  for (std::int64_t thread = 1; thread <= kMany; ++thread) {
    lost.add(static_cast<std::uint64_t>(thread), at_microsecond(20'000), at_microsecond(20'001));
  }
  const LostTime::Summary summary = std::move(lost).summary();
  EXPECT_EQ(summary.stalls.total(), std::chrono::microseconds(3 * kMany));
  EXPECT_EQ(summary.thread_count, kMany + 1U);
  ASSERT_EQ(summary.threads.size(), LostTime::kMostListed);
  EXPECT_EQ(summary.threads.front().lost_us, 2 * kMany);
}

}  // namespace
}  // namespace ftgc::test
