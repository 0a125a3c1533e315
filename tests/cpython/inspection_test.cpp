#include <cstdint>

#include "tests/cpython/support.h"

namespace ftgc::test {
namespace {

FTGC_SUITE(Inspection);

// CPython: test_get_referents, test_get_referents_on_capsule
TEST_P(Inspection, ListsEachEdgeOfAnObject) {
  const Ref<Object> one = make<Leaf>(), two = make<Node>();
  const auto list = make<List<>>(1U);
  list->push(one);
  list->push(two);
  const auto dict = make<Dict<Ref<Object>>>();
  dict->set(one, two);
  const auto bag = make<Bag>();
  bag->items = {one, two};
  for (const Ref<Object>& holder : Objects{list, dict, bag, Tuple::of(one, two)}) {
    EXPECT_TRUE(same_objects(runtime().referents(*holder), {one, two})) << type_name(*holder);
  }
  EXPECT_EQ(runtime().referents(*Tuple::of(one, one)), Objects({one, one}));
  EXPECT_EQ(runtime().referents(*one), Objects());
  untrack(*list);
  EXPECT_TRUE(same_objects(runtime().referents(*list), {one, two}));
}

TEST_P(Inspection, ListsEachTrackedReferrerOnce) {
  const auto target = make<Leaf>();
  const auto twice = Tuple::of(target, target);
  const auto once = make<Node>(), hidden = make<Node>(), unrelated = make<Node>();
  once->other = hidden->other = target;
  untrack(*hidden);
  EXPECT_TRUE(same_objects(runtime().referrers(*target), {twice, once}));
  EXPECT_EQ(runtime().referrers(*unrelated), Objects());
}

// CPython: test_get_objects, test_get_objects_arguments
TEST_P(Inspection, ListsTrackedObjectsOfAllThreads) {
  Objects tracked{make_ring(1), make<List<>>()};
  on_threads(1, [&](int) { tracked.emplace_back(make<Bag>()); });
  const auto leaf = make<Leaf>();
  EXPECT_TRUE(same_objects(runtime().objects(), tracked));
  EXPECT_EQ(runtime().stats().tracked_objects, 3U);
  for (const int generation : {-1, 3, 1000}) {
    EXPECT_THROW(static_cast<void>(runtime().objects(generation)), Error);
  }
}

// CPython: test_get_objects_during_gc
TEST_P(Inspection, HidesCondemnedObjectsFromAFinalizer) {
  const Ref<Object> live = make<Node>();
  int looks = 0;
  looped(make<Finalizing>([&](Finalizing& self) {
    ++looks;
    EXPECT_EQ(runtime().objects(), Objects{live});
    EXPECT_EQ(runtime().referrers(self), Objects());
  }));
  EXPECT_EQ(runtime().collect().collected, 1U);
  EXPECT_EQ(looks, 1);
}

// CPython: test_is_tracked
TEST_P(Inspection, TracksWhatCanBeInACycle) {
  const auto type = make<Type<Leaf>>("Empty");
  EXPECT_FALSE(is_tracked(*make<Leaf>()));
  for (const Ref<Object>& object :
       Objects{make<Node>(), make<Bag>(), make<List<>>(), make<Dict<int>>(), type, type->make()}) {
    EXPECT_TRUE(is_tracked(*object)) << type_name(*object);
  }
}

TEST_P(Inspection, LeavesAnUntrackedObjectAloneUntilItIsTrackedAgain) {
  Node* node = make_ring(2).get();
  untrack(*node);
  untrack(*node);
  EXPECT_FALSE(is_tracked(*node));
  EXPECT_EQ(runtime().collect().collected, 0U);
  EXPECT_EQ(runtime().objects(), Objects{node->left});
  track(*node);
  track(*node);
  EXPECT_TRUE(is_tracked(*node));
  EXPECT_EQ(runtime().collect().collected, 2U);
  EXPECT_THROW(track(*make<Leaf>()), Error);
}

TEST_P(Inspection, CountsTheReferencesOfEveryThread) {
  const auto node = make_ring(1);
  EXPECT_EQ(ref_count(*node), 2U);
  Ref<Node> foreign;
  on_threads(1, [&](int) { foreign = node; });
  EXPECT_EQ(ref_count(*node), 3U);
  foreign = nullptr;
  EXPECT_EQ(ref_count(*node), 2U);
}

TEST_P(Inspection, GivesAnImmortalObjectNoCount) {
  struct Constant : Object {};
  const auto constant = make<Constant>();
  EXPECT_FALSE(is_immortal(*constant));
  make_immortal(*constant);
  EXPECT_TRUE(is_immortal(*constant));
  EXPECT_EQ(ref_count(*constant), SIZE_MAX);
}

}  // namespace
}  // namespace ftgc::test
