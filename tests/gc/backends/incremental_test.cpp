#include <algorithm>
#include <vector>

#include "tests/gc/backends/recorder.h"
#include "tests/support/every_mode.h"
#include "tests/support/nodes.h"

namespace ftgc::test {
namespace {

FTGC_SUITE_IN(Incremental, Mode::gil_incremental);

constexpr auto kIncrement = CollectionEvent::Kind::increment;

TEST_P(Incremental, APassNeverTestsWhatARootReaches) {
  const Root<Node> graph = make_ring(100'000);
  runtime().collect();
  const auto seen = Recorder::add_to(runtime());
  EXPECT_EQ(step_through_pass(runtime()), 0U);
  EXPECT_GT(seen->count(kIncrement), 10U) << "marking comes in slices";
  EXPECT_EQ(seen->most_examined(kIncrement), 0U);
}

TEST_P(Incremental, SurvivorsThatThenDieByCountingBuyNoWorkOnOldObjects) {
  restart({});
  constexpr std::size_t kLength = 20'000;
  constexpr std::size_t kRounds = 20;
  std::vector<Ref<Node>> held(kLength);
  for (std::size_t round = 0; round < kRounds; ++round) {
    for (Ref<Node>& node : held) node = make<Node>();
    std::ranges::fill(held, nullptr);
  }
  EXPECT_LT(runtime().stats().generations[1].examined, kRounds * kLength * 3 / 2);
}

TEST_P(Incremental, ClosureMakesOneIncrementOfAGraphThatNoRootHolds) {
  const Ref<Node> graph = make_ring(100'000);
  runtime().collect();
  const auto seen = Recorder::add_to(runtime());
  EXPECT_EQ(step_through_pass(runtime()), 0U);
  EXPECT_EQ(seen->most_examined(kIncrement), 100'000U);
}

TEST_P(Incremental, StepsStaySmallAmongManySmallCyclesOldOrYoung) {
  {
    std::vector<Ref<Node>> rings(5000);
    for (Ref<Node>& ring : rings) ring = make_ring(10);
    runtime().collect();
  }
  for (int ring = 0; ring < 5000; ++ring) make_ring(10);
  const auto seen = Recorder::add_to(runtime());
  EXPECT_EQ(step_through_pass(runtime()), 100'000U);
  EXPECT_LE(seen->most_examined(kIncrement), 17'000U);
}

TEST_P(Incremental, ObjectsMayDieOrBeFrozenWhileMarkingIsHalfDone) {
  Root<Node> chain;
  const auto build_and_half_mark = [&] {
    for (int i = 0; i < 30'000; ++i) {
      auto node = make<Node>();
      node->left = chain;
      chain = std::move(node);
    }
    runtime().collect();
    ASSERT_EQ(runtime().collect_step().status, CollectResult::Status::more);
  };
  build_and_half_mark();
  chain = nullptr;
  EXPECT_EQ(Counted::alive(), 0);
  step_through_pass(runtime());

  build_and_half_mark();
  runtime().freeze();
  EXPECT_EQ(runtime().freeze_count(), 30'000U);
  step_through_pass(runtime());
  runtime().unfreeze();
  EXPECT_EQ(runtime().verify_heap(), std::vector<std::string>());
}

TEST_P(Incremental, WorkStaysLinearWhileAGraphThatNoRootHoldsGrows) {
  restart({});
  constexpr std::size_t kNodes = 200'000;
  Ref<Node> newest;
  for (std::size_t i = 0; i < kNodes; ++i) {
    auto node = make<Node>();
    node->left = std::exchange(newest, node);
  }
  const Stats stats = runtime().stats();
  EXPECT_LE(stats.generations[1].examined + stats.generations[2].examined, 8 * kNodes);
}

// A pass meets such a chain from the wrong end, and frees only the increment at its head.
TEST_P(Incremental, TheBackstopBoundsChainsOfDeadCycles) {
  restart({});
  constexpr int kRings = 10'000;
  std::size_t peak = 0;
  std::size_t live = 0;
  for (int round = 0; round < 8; ++round) {
    const std::size_t before = runtime().stats().heap_bytes;
    Ref<Node> newest;
    for (int i = 0; i < kRings; ++i) {
      auto ring = make_ring(10);
      ring->right = std::exchange(newest, ring);
      if (i % 100 == 0) peak = std::max(peak, runtime().stats().heap_bytes);
    }
    if (round == 0) live = runtime().stats().heap_bytes - before;
  }
  EXPECT_LE(peak, 2 * live + (std::size_t{8} << 20U));
  EXPECT_GT(runtime().stats().backstops, 0U);
}

}  // namespace
}  // namespace ftgc::test
