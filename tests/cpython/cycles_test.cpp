#include <atomic>
#include <thread>

#include "tests/cpython/support.h"

namespace ftgc::test {
namespace {

class Cycles : public EveryRoute {
 protected:
  // The cycle survives while `entry` is held, and then exactly `size` objects are collected.
  void expect_cycle(Ref<Object> entry, std::size_t size) {
    // Not where the cycle is to die young.
    if (GetParam().old_garbage || route() == Route::collect) {
      EXPECT_EQ(collect().collected, 0U);
    }
    entry = nullptr;
    EXPECT_EQ(collect().collected, size);
    EXPECT_EQ(runtime().objects(), Objects());
    EXPECT_EQ(runtime().garbage(), Objects());
  }
};
FTGC_BY_EVERY_ROUTE(Cycles, true);
FTGC_SUITE(CyclesAtOnce);  // by one call of `collect`

using Namespace = Dict<std::string>;

struct Class : Type<Node> {
  Class() : Type("Class") {}
  Field<Namespace> attributes = ftgc::make<Namespace>();
  using Edges = ftgc::Edges<&Class::attributes>;
};

// CPython: test_list
TEST_P(Cycles, ThroughAList) {
  auto list = make<List<>>();
  list->push(list);
  expect_cycle(std::move(list), 1);
}

// CPython: test_dict
TEST_P(Cycles, ThroughADict) {
  auto dict = make<Dict<int>>();
  dict->set(0, dict);
  expect_cycle(std::move(dict), 1);
}

// CPython: test_tuple
TEST_P(Cycles, ThroughATuple) {
  auto node = make<Node>();
  node->other = Tuple::of(node);
  expect_cycle(std::move(node), 2);
}

// CPython: test_class, test_newstyleclass
TEST_P(Cycles, ThroughAType) {
  auto type = make<Class>();
  type->attributes->set("itself", type);
  expect_cycle(std::move(type), 2);
}

// CPython: test_instance, test_newinstance
TEST_P(Cycles, ThroughAnInstanceSpareItsType) {
  auto type = make<Class>();
  looped(type->make());
  EXPECT_EQ(collect().collected, 1U);
  type->attributes->set("singleton", type->make());
  expect_cycle(std::move(type), 3);
}

// CPython: test_method
TEST_P(Cycles, ThroughABoundMethod) {
  auto self = make<Node>();
  self->other = make_callable<void()>([](const Ref<Node>& /*self*/) {}, self);
  expect_cycle(std::move(self), 2);
}

// CPython: test_function
TEST_P(Cycles, ThroughAFunctionAndItsGlobals) {
  auto globals = make<Namespace>();
  globals->set("main", make_callable<void()>([](const Ref<Namespace>& /*globals*/) {}, globals));
  expect_cycle(std::move(globals), 2);
}

// CPython: test_frame
TEST_P(Cycles, ThroughAHandWrittenTraverse) {
  auto frame = make<Bag>();
  frame->items = {make<Leaf>(), nullptr, frame};
  expect_cycle(std::move(frame), 1);
}

// CPython: test_boom, test_boom2, test_bug21435
TEST_P(Cycles, AreTornDownByTheirOwnFinalizers) {
  {
    const auto cut = [](Finalizing& self) { self.left = nullptr; };
    const Ref<Node> first = make<Finalizing>(cut);
    first->left = make<Finalizing>(cut);
    first->left->left = first;
    first->right = make<Node>();
  }
  EXPECT_EQ(collect().uncollectable, 0U);
  EXPECT_EQ(Counted::alive(), 0);
}

// Lists, dicts and tuples in turn, each holding the one before and an object with a finalizer.
Ref<Object> make_nest(int depth, const std::function<void()>& finalizer) {
  Ref<Object> nest;
  for (int level = 0; level < depth; ++level) {
    const auto list = make<List<>>();
    const auto dict = make<Dict<int>>();
    list->push(nest);
    dict->set(0, list);
    nest = Tuple::of(dict, make_finalizing(finalizer));
  }
  return nest;
}

// CPython: test_trashcan
TEST_P(CyclesAtOnce, AreLookedForInTheMidstOfADeepDestruction) {
  int finalized = 0;
  make_nest(400, [&] {
    if (++finalized % 25 != 0) return;
    EXPECT_EQ(runtime().collect().status, Status::skipped);
    on_threads(1, [&](int) { EXPECT_EQ(runtime().collect().collected, 0U); });
  });
  EXPECT_EQ(finalized, 400);
  EXPECT_EQ(runtime().stats().collections, 16U);
  EXPECT_EQ(Counted::alive(), 0);
}

// CPython: test_trashcan_threads
TEST_P(Cycles, AreLookedForWhileOtherThreadsDestroyDeeply) {
  std::atomic<int> finalized = 0;
  on_threads(3, [&](int) {
    for (int round = 0; round < 4; ++round) {
      make_nest(100, [&] {
        finalized.fetch_add(1, std::memory_order_relaxed);
        const Detach others_run;
        std::this_thread::yield();
      });
      EXPECT_EQ(collect().collected, 0U);
    }
  });
  EXPECT_EQ(finalized, 1200);
  EXPECT_EQ(Counted::alive(), 0);
}

// CPython: test_refcount_errors, where this is fatal
TEST_P(CyclesAtOnce, AreLeftAloneWhenACountIsTooSmall) {
  auto list = make<List<>>();
  list->push(list);
  list->push(list);
  detail::Header* header = detail::Access::take(list);
  detail::drop(header);
  detail::drop(header);
  EXPECT_EQ(runtime().collect().status, Status::failed);
  EXPECT_EQ(count_mentions(take_diagnostics(), Diagnostic::Kind::bad_traverse, "ftgc::List"), 1);
  detail::retain(header);
  EXPECT_EQ(runtime().collect().collected, 1U);
}

}  // namespace
}  // namespace ftgc::test
