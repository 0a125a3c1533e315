// Under the single lock, deaths offset births once collections have stopped finding garbage.
#include <algorithm>
#include <vector>

#include "tests/support/every_mode.h"
#include "tests/support/nodes.h"

namespace ftgc::test {
namespace {

class LevelHeap : public EveryMode {
 protected:
  // Returns the collections that this took.
  std::uint64_t make_and_drop(std::size_t objects, int times) {
    const std::uint64_t before = runtime().stats().collections;
    for (int time = 0; time < times; ++time) {
      std::vector<Ref<Node>> nodes(objects);
      for (Ref<Node>& node : nodes) node = make<Node>();
    }
    return runtime().stats().collections - before;
  }
  static long most_garbage_of(int rings) {
    long most = 0;
    for (int ring = 0; ring < rings; ++ring) {
      make_ring(10);
      most = std::max(most, Counted::alive());
    }
    return most;
  }
};
INSTANTIATE_TEST_SUITE_P(, LevelHeap, testing::Values(Mode::gil, Mode::gil_incremental), mode_name);

TEST_P(LevelHeap, IsLeftAlone) {
  restart({});
  EXPECT_GE(make_and_drop(21'000, 2), 10U);
  EXPECT_EQ(make_and_drop(21'000, 5), 0U);
}

TEST_P(LevelHeap, IsCollectedAtEachThresholdThatTheHostHasChosen) {
  restart({});
  runtime().set_thresholds(runtime().thresholds());
  EXPECT_EQ(make_and_drop(21'000, 5), 50U);
}

TEST_P(LevelHeap, GarbageAfterALargeDeathIsBoundedAndEndsTheWaiting) {
  restart({});
  make_and_drop(120'000, 1);
  EXPECT_LT(most_garbage_of(10'000), 65'536 + 4000);
  EXPECT_LT(most_garbage_of(1000), 4000);
}

// Its young objects soon outnumber any wait, since each lives until its slot comes round again.
TEST_P(LevelHeap, OfLongLivedObjectsIsSeldomTestedUntilGarbageComes) {
  restart({});
  std::vector<Ref<Node>> slots(200'000);
  const auto renew_all = [&] {
    const std::uint64_t before = runtime().stats().collections;
    for (Ref<Node>& slot : slots) slot = make<Node>();
    return runtime().stats().collections - before;
  };
  EXPECT_GE(renew_all(), 90U);
  renew_all();
  EXPECT_LT(renew_all(), 15U);
  const auto live = static_cast<long>(slots.size());
  EXPECT_LT(most_garbage_of(10'000) - live, 65'536 + 4000);
}

TEST_P(LevelHeap, ARequestedCollectionEndsTheWaiting) {
  restart({});
  {
    std::vector<Ref<Node>> nodes(30'000);
    for (Ref<Node>& node : nodes) node = make<Node>();
    runtime().collect();
  }
  EXPECT_LT(most_garbage_of(1000), 4000);
}

}  // namespace
}  // namespace ftgc::test
