#include <vector>

#include "tests/runtime/containers/elements.h"

namespace ftgc::test {
namespace {

FTGC_SUITE(Tuples);
// Only trial deletion untracks, and a partial one may never meet a live object that is old or
// rooted.
FTGC_ROUTE_SUITE(CollectedTuples);

TEST_P(Tuples, HoldHandlesOfAnyKind) {
  const Root<Number> root(make<Number>(1));
  const auto node = make<Node>();
  node->other = make<Number>(2);
  const auto tuple = Tuple::of(make<Number>(0), root, node->other, nullptr);
  EXPECT_EQ(values_of(*tuple), std::vector({0, 1, 2, kNoNumber}));
  EXPECT_EQ(tuple->get(1), root);
  EXPECT_TRUE(tuple->contains(root));
  EXPECT_FALSE(tuple->contains(node));
  EXPECT_EQ(error_from([&] { return tuple->get(4); }),
            "ftgc: Tuple::get: index 4 is out of range for size 4");
  EXPECT_TRUE(Tuple::of()->empty());
}

TEST_P(Tuples, CopyARange) {
  const auto list = counting_list(1000);
  EXPECT_EQ(values_of(*Tuple::from(*list)), values_of(*list));
  const auto tuple = Tuple::from(list->snapshot());
  list->clear();
  EXPECT_EQ(tuple->size(), 1000U);
  EXPECT_EQ(Counted::alive(), 1000);
}

TEST_P(Tuples, KeepTheirItemsInTheSameAllocation) {
  const auto tuple = Tuple::of(nullptr, nullptr);
  EXPECT_EQ(static_cast<const void*>(tuple->begin()), tuple.get() + 1);
}

TEST_P(CollectedTuples, OfUntrackedObjectsAreUntrackedByACollection) {
  const auto plain = Tuple::of(make<Leaf>(), nullptr);
  const auto empty = Tuple::of();
  const auto mixed = Tuple::of(make<Leaf>(), make<List<>>());
  const auto around_mixed = Tuple::of(mixed);
  EXPECT_TRUE(is_tracked(*plain));
  collect();
  EXPECT_FALSE(is_tracked(*plain));
  EXPECT_FALSE(is_tracked(*empty));
  EXPECT_TRUE(is_tracked(*mixed));
  EXPECT_TRUE(is_tracked(*around_mixed));
  EXPECT_EQ(runtime().stats().tracked_objects, 3U);
}

TEST_P(Tuples, AreUntrackedWhenNestedOrRooted) {
  Root<Tuple> outer(Tuple::of(make<Leaf>()));
  for (int depth = 0; depth < 100; ++depth) outer = Tuple::of(outer, Tuple::of(make<Leaf>()));
  runtime().collect();
  EXPECT_FALSE(is_tracked(*outer));
  EXPECT_EQ(runtime().stats().tracked_objects, 0U);
  outer = nullptr;
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(CollectedTuples, StayTrackedAroundAnObjectThatMayBeTrackedAgain) {
  auto node = make<Node>();
  node->other = Tuple::of(node);
  untrack(*node);
  collect();
  track(*node);
  node = nullptr;
  EXPECT_EQ(collect().collected, 2U);
}

struct Pair : Object {
  Pair(Ref<Object> left, Ref<Object> right) : first(std::move(left)), second(std::move(right)) {}
  const Field<Object> first, second;
  using Edges = ftgc::Edges<&Pair::first, &Pair::second>;
  static constexpr bool immutable_edges = true;
};

struct CountsReads : Object {
  static inline long reads;
  explicit CountsReads(Ref<Object> rest) : next(std::move(rest)) {}
  void traverse(Visitor& visit) {
    ++reads;
    visit(next);
  }
  Field<Object> next;
  static constexpr bool immutable_edges = true;
};

TEST_P(Tuples, InAChainThatEndsInAMutableObjectAreNotReadAgainAsItGrows) {
  if (GetParam() == Mode::stw) GTEST_SKIP() << "it has no young collections";
  Root<Object> chain = make<Node>();
  CountsReads::reads = 0;
  constexpr long kLinks = 2000;
  for (long link = 1; link <= kLinks; ++link) {
    chain = make<CountsReads>(chain);
    if (link % 20 == 0) runtime().collect(0);
  }
  EXPECT_LE(CountsReads::reads, 5 * kLinks);
}

TEST_P(Tuples, ThatACollectionHasUntrackedMayBeTrackedAndUntrackedByTheHost) {
  const auto tuple = Tuple::of(make<Leaf>());
  for (const bool is_wanted : {true, false}) {
    runtime().collect();
    ASSERT_FALSE(is_tracked(*tuple));
    is_wanted ? track(*tuple) : untrack(*tuple);
    EXPECT_EQ(is_tracked(*tuple), is_wanted);
    EXPECT_TRUE(is_sound(runtime()));
  }
  const auto table = make<WeakKeyDict<>>();
  runtime().collect();
  EXPECT_FALSE(is_tracked(*tuple));
}

TEST_P(CollectedTuples, ShareUntrackingWithAHostsImmutableType) {
  const auto plain = make<Pair>(make<Leaf>(), Tuple::of(make<Leaf>()));
  const auto mixed = make<Pair>(plain, make<Node>());
  const auto empty_but_mutable = make<List<>>();
  collect();
  EXPECT_FALSE(is_tracked(*plain));
  EXPECT_TRUE(is_tracked(*mixed));
  EXPECT_TRUE(is_tracked(*empty_but_mutable));
}

}  // namespace
}  // namespace ftgc::test
