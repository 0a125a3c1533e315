// The bounded records of `ftgc pauses`, against plain ones that keep everything.
#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cstddef>
#include <vector>

#include "runtime/record/pause_history.h"
#include "tools/cli/scenario/shaped_heap.h"
#include "workloads/ftgc_system.h"
#include "workloads/random.h"

namespace ftgc::cli {
namespace {

using namespace std::chrono_literals;
using namespace detail::record;
using Duration = std::chrono::nanoseconds;

TEST(MinimumUtilisation, IsExactForPausesFarApart) {
  MinimumUtilisation worst(100ms);
  EXPECT_EQ(worst.share(), 1);
  worst.add(10ms, 40ms);
  EXPECT_DOUBLE_EQ(worst.share(), 0.7);
  worst.add(100ms, 120ms);  // the window from 20 ms holds part of the first
  EXPECT_DOUBLE_EQ(worst.share(), 0.6);
  worst.add(500ms, 700ms);
  EXPECT_EQ(worst.share(), 0);
}

TEST(MinimumUtilisation, IsNeverAboveAndBarelyBelowThatOfEveryWindow) {
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    workloads::Random random(seed);
    const std::size_t window = std::size_t{8} << (seed % 10);
    MinimumUtilisation worst{Duration(window)};
    std::vector<int> paused_before{0};  // each nanosecond
    while (paused_before.size() < 20'000) {
      paused_before.resize(paused_before.size() + random.below(30), paused_before.back());
      const Duration start(paused_before.size() - 1);
      const std::size_t length = 1 + random.below(random.below(100) == 0 ? 200 : 4);
      for (std::size_t i = 0; i < length; ++i) paused_before.push_back(paused_before.back() + 1);
      worst.add(start, start + Duration(length));
    }
    int most = 0;
    for (std::size_t end = window; end < paused_before.size(); ++end) {
      most = std::max(most, paused_before[end] - paused_before[end - window]);
    }
    const double exact = 1 - most / static_cast<double>(window);
    EXPECT_LE(worst.share(), exact) << "seed " << seed;
    EXPECT_GE(worst.share(), exact - 1.0 / 128) << "seed " << seed;
  }
}

TEST(Timeline, KeepsTheLongPausesOfALongRunInOrder) {
  Timeline timeline;
  for (Duration start{}; start < 1000s; start += 10ms) {
    timeline.add({start, start % 100s == 7s ? 5ms : 1ms});
  }
  const std::vector<Timeline::Entry> entries = timeline.entries();
  EXPECT_GE(entries.size(), Timeline::kSlices / 2);
  EXPECT_TRUE(std::ranges::is_sorted(entries, {}, &Timeline::Entry::start));
  EXPECT_EQ(std::ranges::count(entries, 5ms, &Timeline::Entry::length), 10);
}

TEST(PauseHistory, CountsLateAndOverlappingPausesOnce) {
  const TimePoint start(1s);
  PauseHistory history(start);
  history.on_thread_event({ThreadEvent::Kind::handshake, 1, start + 15ms, start + 30ms});
  history.on_thread_event({ThreadEvent::Kind::scan, 1, start + 30ms, start + 90ms});
  const std::array<Pause, 2> pauses{
      {{start + 10ms, start + 11ms, start + 20ms}, {start + 50ms, start + 50ms, start + 55ms}}};
  CollectionEvent collection;
  collection.reason = CollectionEvent::Reason::allocation;
  collection.pauses = pauses;
  history.on_stop(collection);

  const PauseHistory::Summary summary = history.summary();
  const auto worst = std::ranges::find(summary.utilisation, 100ms, &MinimumUtilisation::window);
  ASSERT_NE(worst, summary.utilisation.end());
  EXPECT_DOUBLE_EQ(worst->share(), 0.75);
  EXPECT_EQ(summary.timeline.entries().size(), 3);
  EXPECT_EQ(summary.thread_time[static_cast<std::size_t>(ThreadEvent::Kind::scan)], 60ms);
}

TEST(ShapedHeap, NoticesAChangedEdge) {
  using workloads::Ftgc;
  const Ftgc::Session session({.read_environment = false});
  const HeapShape shape{.first_edge = {0, 2, 3, 3}, .targets = {1, 2, 0}, .roots = {0}};
  const ShapedHeap<Ftgc> heap(shape, 3);
  EXPECT_EQ(Ftgc::survivors().objects, 3 * 3 + 1);
  heap.verify();

  for (const Ref<Object>& object : Ftgc::runtime().objects()) {
    const auto array = static_ref_cast<Ftgc::Array>(object);
    if (array->edges().size() == 1) array->edges()[0] = array;
  }
  EXPECT_THROW(heap.verify(), workloads::WrongResult);
}

}  // namespace
}  // namespace ftgc::cli
