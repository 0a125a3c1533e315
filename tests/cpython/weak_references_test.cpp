// No weak reference may hand out an object that a collection is about to clear.
#include "tests/cpython/support.h"

namespace ftgc::test {
namespace {

FTGC_ROUTE_AND_AGE_SUITE(WeakReferences);
FTGC_SUITE(WeakReferencesAtOnce);  // by one call of `collect`

// CPython: test_bug1055820b
TEST_P(WeakReferences, AreAllClearedBeforeAnyCallback) {
  // One cycle, since separate ones may die in separate collections.
  Objects held{make_ring(3)};
  for (int i = 0; i < 2; ++i) held.emplace_back(static_ref_cast<Node>(held.back())->left);
  std::vector<WeakRef<Object>> weak;
  int calls = 0;
  for (const auto& object : held) {
    weak.emplace_back(object, [&] {
      ++calls;
      EXPECT_TRUE(std::ranges::all_of(weak, &WeakRef<Object>::expired));
    });
  }
  collect();
  EXPECT_EQ(calls, 0);
  held.clear();
  collect();
  EXPECT_EQ(calls, 3);
}

// CPython: test_bug1055820c, test_bug1055820d
TEST_P(WeakReferencesAtOnce, ToYoungGarbageAreClearedBeforeAnOldObjectDiesWithIt) {
  WeakRef<Node> to_young;
  int looks = 0;
  const auto look = [&] {
    ++looks;
    EXPECT_TRUE(to_young.expired());
  };
  auto old = make_finalizing(look);
  const WeakRef<Node> to_old(old, look);
  runtime().collect();
  make_ring(1)->other = std::move(old);
  to_young = make_ring(1);
  runtime().collect(0);
  EXPECT_EQ(looks, 2);
  EXPECT_EQ(Counted::alive(), 0);
}

// A leaf, so the collector cannot see what it holds.
struct Hiding : Object {
  explicit Hiding(Ref<Object> target) : hidden(std::move(target)) {}
  Ref<Object> hidden;
};

struct Watcher : Object {
  Field<Object> itself, before;
  WeakRef<Object> weak;
  Field<Object> after;
  using Edges = ftgc::Edges<&Watcher::itself, &Watcher::before, &Watcher::weak, &Watcher::after>;
};

// CPython: test_trash_weakref_clear
TEST_P(WeakReferences, ThatAreGarbageGetNoCallback) {
  int calls = 0;
  for (const auto place : {&Watcher::before, &Watcher::after}) {
    const auto watcher = make<Watcher>();
    const auto target = make<Node>();
    watcher->itself = watcher;
    (*watcher).*place = make<Hiding>(target);
    watcher->weak = WeakRef<Object>(target, [&] { ++calls; });
  }
  collect();
  EXPECT_EQ(Counted::alive(), 0);
  EXPECT_EQ(calls, 0);
}

// CPython: test_function_tp_clear_leaves_consistent_state
TEST_P(WeakReferences, ThatAFinalizerMakesAreClearedBeforeEdges) {
  WeakRef<Node> late;
  int looks = 0;
  auto witness = make_finalizing([&] {
    ++looks;
    EXPECT_TRUE(late.expired());
  });
  looped(make<Finalizing>([&](Finalizing& self) {
    late = self.left;
    witness = nullptr;
  }))->other = witness;
  collect();
  EXPECT_EQ(looks, 1);
  EXPECT_EQ(Counted::alive(), 0);
}

}  // namespace
}  // namespace ftgc::test
