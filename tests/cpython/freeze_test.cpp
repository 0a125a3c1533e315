#include "tests/cpython/support.h"

namespace ftgc::test {
namespace {

FTGC_ROUTE_AND_AGE_SUITE(Freeze);

// CPython: test_freeze
TEST_P(Freeze, HidesEvenDeadCyclesUntilUnfreeze) {
  make_ring(3);
  runtime().freeze();
  make_ring(2);
  EXPECT_EQ(runtime().freeze_count(), 3U);
  EXPECT_EQ(runtime().objects().size(), 2U);
  EXPECT_EQ(collect().collected, 2U);
  EXPECT_EQ(runtime().stats().tracked_objects, 3U);
  runtime().unfreeze();
  EXPECT_EQ(runtime().freeze_count(), 0U);
  EXPECT_EQ(collect().collected, 3U);
}

TEST_P(Freeze, AddsUpAndStillLetsObjectsDie) {
  auto first = make<Node>();
  runtime().freeze();
  auto second = make<Node>();
  runtime().freeze();
  EXPECT_EQ(runtime().freeze_count(), 2U);
  EXPECT_TRUE(is_tracked(*first));
  first = nullptr;
  EXPECT_EQ(Counted::alive(), 1);
  EXPECT_EQ(runtime().freeze_count(), 1U);
}

// CPython: test_traverse_frozen_objects
TEST_P(Freeze, SparesAnObjectThatGarbagePointsAt) {
  const auto frozen = make<Node>();
  runtime().freeze();
  make_ring(2)->other = frozen;
  EXPECT_EQ(collect().collected, 2U);
  EXPECT_EQ(ref_count(*frozen), 1U);
  EXPECT_EQ(runtime().verify_heap(), std::vector<std::string>());
}

TEST_P(Freeze, KeepsWhatAFrozenObjectPointsAt) {
  const auto frozen = make<Node>();
  runtime().freeze();
  frozen->left = make_ring(2);
  EXPECT_EQ(collect().collected, 0U);
  frozen->left = nullptr;
  EXPECT_EQ(collect().collected, 2U);
}

// CPython: test_deferred_refcount_frozen
TEST_P(Freeze, KeepsAnObjectThatIsCountedPerThread) {
  auto hot = make<Node>();
  hot->left = make<Node>();
  ASSERT_TRUE(count_per_thread(*hot));
  runtime().freeze();
  collect();
  EXPECT_EQ(Counted::alive(), 2);
  runtime().unfreeze();
  hot = nullptr;
  collect();
  EXPECT_EQ(Counted::alive(), 0);
}

}  // namespace
}  // namespace ftgc::test
