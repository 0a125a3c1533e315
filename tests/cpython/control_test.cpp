// Generations, thresholds, counts and statistics.
#include <array>

#include "tests/cpython/support.h"

namespace ftgc::test {
namespace {

FTGC_SUITE(Control);
FTGC_SUITE_IN(ThreeGenerations, Mode::gil);
FTGC_SUITE_IN(YoungAndOld, Mode::gil, Mode::gil_incremental, Mode::concurrent);

using Counts = std::array<std::size_t, 3>;

// Whether a dead cycle is collected before 100,000 more tracked objects have been made and kept.
bool collects_by_itself() {
  const WeakRef<Node> canary(make_ring(1));
  Objects ballast;
  while (!canary.expired() && ballast.size() < 100'000) ballast.emplace_back(make<Node>());
  return canary.expired();
}

// CPython: test_indirect_calls_with_gc_disabled
TEST_P(Control, CollectsByItselfOnlyWhileEnabled) {
  restart({.thresholds = Thresholds{100, 10, 10}, .background_thread = false});
  EXPECT_TRUE(runtime().is_enabled());
  EXPECT_TRUE(collects_by_itself());
  runtime().disable();
  EXPECT_FALSE(runtime().is_enabled());
  EXPECT_FALSE(collects_by_itself());
  runtime().enable();
  EXPECT_TRUE(collects_by_itself());
}

TEST_P(Control, TakesAYoungThresholdOfZeroAsOff) {
  runtime().enable();
  runtime().set_thresholds({0, 5, 6});
  EXPECT_EQ(runtime().thresholds(), (Thresholds{0, 5, 6}));
  EXPECT_FALSE(collects_by_itself());
  EXPECT_EQ(runtime().collect().collected, 1U);
}

// CPython: test_get_count
TEST_P(Control, CountsTrackedObjectsMadeLessThoseDestroyed) {
  runtime().collect();
  EXPECT_EQ(runtime().counts(), Counts());
  Objects made{make<Node>(), make<Node>(), make<Node>(), make<Leaf>()};
  EXPECT_EQ(runtime().counts()[0], 3U);
  made[0] = nullptr;
  EXPECT_EQ(runtime().counts()[0], 2U);
  runtime().collect(0);
  EXPECT_EQ(runtime().counts()[0], 0U);
}

// CPython: test_get_stats
TEST_P(Control, KeepsStatisticsForTheGenerationThatItCollected) {
  // What a request for each generation comes to.
  Counts collects{0, 1, 2};
  if (GetParam() == Mode::stw) collects = {2, 2, 2};
  if (GetParam() == Mode::concurrent) collects = {0, 0, 2};
  std::array<GenerationStats, 3> expected{};
  for (std::size_t asked = 0; asked < 3; ++asked) {
    make_ring(asked + 4);
    runtime().collect(static_cast<int>(asked));
    expected[collects[asked]].collections += 1;
    expected[collects[asked]].collected += asked + 4;
  }
  const Stats stats = runtime().stats();
  for (std::size_t generation = 0; generation < 3; ++generation) {
    EXPECT_EQ(stats.generations[generation].collections, expected[generation].collections);
    EXPECT_EQ(stats.generations[generation].examined, expected[generation].collected);
    EXPECT_EQ(stats.generations[generation].collected, expected[generation].collected);
  }
  EXPECT_EQ(stats.collections, 3U);
  EXPECT_EQ(stats.collected, 15U);
  EXPECT_GE(stats.pauses, 3U);
  EXPECT_GT(stats.longest_pause.count(), 0);
  EXPECT_LT(stats.longest_pause, stats.pause_time);
}

TEST_P(Control, RefusesAGenerationThatDoesNotExist) {
  EXPECT_THROW(runtime().collect(-1), Error);
  EXPECT_THROW(runtime().collect(3), Error);
  EXPECT_EQ(runtime().stats().collections, 0U);
}

// CPython: test_incremental_gc_handles_fast_cycle_creation
TEST_P(Control, KeepsUpWithCyclesThatDieOld) {
  restart({.thresholds = Thresholds{200, 10, 10}});
  const auto shared = make_ring(500);
  std::array<Ref<Node>, 40> recent;
  long most = 0;
  for (std::size_t round = 0; round < 12'000; ++round) {
    auto& ring = recent[round % recent.size()] = make_ring(25);
    ring->other = shared;
    most = std::max(most, Counted::alive());
  }
  EXPECT_LT(most, 150'000) << "of 300,000 made";
}

TEST_P(YoungAndOld, AYoungCollectionLeavesOldGarbage) {
  auto old = make_ring(3);
  runtime().collect();
  old = nullptr;
  const Ref<Object> young = make<Node>();
  make_ring(2);
  EXPECT_EQ(runtime().objects(0).size(), 3U);
  EXPECT_EQ(runtime().collect(0).collected, 2U);
  EXPECT_FALSE(lists(runtime().objects(0), young));
  EXPECT_TRUE(lists(runtime().objects(), young));
  EXPECT_EQ(runtime().collect().collected, 3U);
}

// CPython: test_collect_generations, test_get_objects_generations
TEST_P(ThreeGenerations, EachCollectionMovesSurvivorsUpOne) {
  const Ref<Object> survivor = make<Node>();
  const auto expect_in = [&](int home, Counts counts) {
    for (int generation = 0; generation < 3; ++generation) {
      EXPECT_EQ(lists(runtime().objects(generation), survivor), generation == home);
    }
    EXPECT_EQ(runtime().counts(), counts);
  };
  expect_in(0, {1, 0, 0});
  runtime().collect(0);
  expect_in(1, {0, 1, 0});
  runtime().collect(1);
  expect_in(2, {0, 0, 1});
  runtime().collect(2);
  expect_in(2, {0, 0, 0});
}

TEST_P(ThreeGenerations, ThresholdsSetHowOftenEachIsCollected) {
  restart({.thresholds = Thresholds{100, 4, 1000}});
  for (int i = 0; i < 6100; ++i) make_ring(1);
  const auto generations = runtime().stats().generations;
  EXPECT_NEAR(static_cast<double>(generations[0].collections), 50, 3);
  EXPECT_NEAR(static_cast<double>(generations[1].collections), 11, 2);
  EXPECT_EQ(generations[2].collections, 0U);
}

}  // namespace
}  // namespace ftgc::test
