// Ref, Field, Root and AtomicField as values.

#include <memory>
#include <string>
#include <type_traits>
#include <unordered_set>
#include <utility>
#include <vector>

#include "tests/support/every_route.h"
#include "tests/support/handshake.h"
#include "tests/support/probes.h"

namespace ftgc::test {
namespace {

FTGC_SUITE(Handles);
FTGC_ROUTE_AND_AGE_SUITE(HandlesInCycles);

static_assert(std::is_convertible_v<Ref<Finalizing>, Ref<Node>>);
static_assert(std::is_convertible_v<Ref<Node>, Ref<const Object>>);
static_assert(std::is_convertible_v<Field<Node>, Root<Object>>);
static_assert(!std::is_constructible_v<Ref<Node>, Ref<Object>>);
static_assert(!std::is_constructible_v<Ref<Node>, Ref<const Node>>);
static_assert(!std::is_convertible_v<Node*, Ref<Node>>);
static_assert(std::is_nothrow_move_constructible_v<Ref<Node>>);
static_assert(std::is_nothrow_move_constructible_v<Field<Node>>);

template <template <class> class Strong>
void expect_value_semantics() {
  Strong<Node> empty;
  EXPECT_TRUE(!empty && empty == nullptr && empty.get() == nullptr);

  Strong<Node> first = make<Node>();
  const Node& node = *first;
  EXPECT_EQ(ref_count(node), 1U);
  Strong<Object> upcast = first;
  EXPECT_TRUE(upcast == first && first != empty);
  EXPECT_EQ(ref_count(node), 2U);

  const Strong<Node>& same = first;
  first = same;
  EXPECT_EQ(ref_count(node), 2U);
  empty = first;
  first = make<Node>();
  upcast.reset();
  EXPECT_EQ(ref_count(node), 1U);
  empty = nullptr;
  EXPECT_EQ(Counted::alive(), 1);
}

TEST_P(Handles, EachKindCopiesAssignsComparesAndResets) {
  expect_value_semantics<Ref>();
  expect_value_semantics<Field>();
  expect_value_semantics<Root>();
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(Handles, AMoveTakesTheReferenceWithIt) {
  const Ref<Node> holder = make<Node>();
  Ref<Node> node = make<Node>();
  const Node& target = *node;
  holder->left = std::move(node);
  holder->right = std::move(holder->left);
  EXPECT_FALSE(node);  // NOLINT(bugprone-use-after-move): that it is empty is the promise
  EXPECT_FALSE(holder->left);
  EXPECT_EQ(ref_count(target), 1U);
}

TEST_P(Handles, ReleaseAndAdoptMoveAReferenceAndChangeNoCount) {
  struct Padding {
    virtual ~Padding() = default;
  };
  struct Displaced : Padding, Node {};
  Ref<Displaced> ref = make<Displaced>();
  const Displaced* address = ref.get();
  Displaced* raw = ref.release();
  EXPECT_EQ(raw, address);
  EXPECT_FALSE(ref);
  EXPECT_EQ(ref_count(*raw), 1U);

  Ref<const Node> base = Ref<const Node>::adopt(raw);
  EXPECT_EQ(base.get(), address);
  EXPECT_EQ(ref_count(*base), 1U);
  base = nullptr;
  EXPECT_EQ(Counted::alive(), 0);

  EXPECT_EQ(ref.release(), nullptr);
  EXPECT_FALSE(Ref<Displaced>::adopt(nullptr));
}

TEST_P(HandlesInCycles, AReleasedReferenceKeepsItsCycleUntilAnyThreadAdoptsIt) {
  Node* raw = make_ring(10).release();
  EXPECT_EQ(collect().collected, 0U);
  EXPECT_EQ(Counted::alive(), 10);
  Thread([raw] { Ref<Node>::adopt(raw).reset(); }).join();
  EXPECT_EQ(collect().collected, 10U);
}

TEST_P(Handles, MayBeAssignedFromInsideTheObjectThatTheyLetGo) {
  Ref<Node> ref = make_chain(5);
  ref = ref->left;
  ref->left = ref->left->left;
  ref->left = std::move(ref->left->left);
  Root<Node> root = std::move(ref);
  root = root->left;
  EXPECT_EQ(length_of(root), 1U);
  EXPECT_EQ(Counted::alive(), 1);
}

TEST_P(Handles, HoldTheNewTargetByTheTimeTheOldOneDies) {
  const Ref<Node> holder = make<Node>();
  const Ref<Node> replacement = make<Node>();
  Ref<Node> seen;
  holder->left = make<Dying>([&] { seen = holder->left; });
  holder->left = replacement;
  EXPECT_EQ(seen, replacement);
}

TEST_P(Handles, MakeForwardsItsArguments) {
  struct Pair : Object {
    Pair(std::unique_ptr<int> moved, std::string& bound) : first(std::move(moved)), second(bound) {}
    std::unique_ptr<int> first;
    std::string& second;
  };
  std::string text;
  const Ref<const Pair> pair = make<const Pair>(std::make_unique<int>(7), text);
  EXPECT_EQ(*pair->first, 7);
  EXPECT_EQ(&pair->second, &text);
}

TEST_P(HandlesInCycles, RefFromThisTakesANewReferenceEvenInAConstructor) {
  struct Selfish : Node {
    Selfish() {
      left = Ref<Node>(this);
      EXPECT_FALSE(is_tracked(*this));
    }
    ~Selfish() { EXPECT_FALSE(is_tracked(*this)); }
  };
  Ref<Selfish> object = make<Selfish>();
  EXPECT_TRUE(is_tracked(*object));
  EXPECT_EQ(ref_count(*Ref<Selfish>(object.get())), 3U);
  object = nullptr;
  EXPECT_EQ(collect().collected, 1U);
}

TEST_P(HandlesInCycles, RefFromThisIsRefusedInADestructor) {
  struct Announcing : Node {
    ~Announcing() {
      EXPECT_TRUE(mentions(error_from([this] { Ref<Node>{this}; }), "finalize"));
    }
  };
  make<Announcing>();
  looped(make<Announcing>());
  EXPECT_EQ(Counted::alive(), 1);
  EXPECT_TRUE(leaves_nothing());
}

struct Value : Object {
  Field<Leaf> leaf;
  using Edges = ftgc::Edges<&Value::leaf>;
};

TEST_P(Handles, ACopiedObjectHasItsOwnCount) {
  const Ref<Value> original = make<Value>();
  const Root<Value> again = original;
  original->leaf = make<Leaf>();
  const Ref<Value> copy = make<Value>(*original);
  *copy = *original;
  EXPECT_EQ(ref_count(*copy), 1U);
  EXPECT_EQ(ref_count(*original), 2U);
  EXPECT_EQ(ref_count(*copy->leaf), 2U);
}

TEST_P(Handles, RefsHashByIdentity) {
  const Ref<Node> node = make<Node>();
  const std::unordered_set<Ref<Node>> set{node, make<Node>(), node, nullptr};
  EXPECT_EQ(set.size(), 3U);
  EXPECT_TRUE(set.contains(node));
}

TEST_P(HandlesInCycles, RootsKeepCyclesAliveAsTheyMoveAndEndInAnyOrder) {
  std::vector<Root<Node>> roots;
  for (std::size_t size = 1; size <= 20; ++size) roots.emplace_back(make_ring(size));
  EXPECT_EQ(collect().collected, 0U);
  roots.erase(roots.begin() + 9);
  EXPECT_EQ(collect().collected, 10U);
  Thread([&] { roots.clear(); }).join();
  EXPECT_EQ(collect().collected, 200U);
}

TEST_P(Handles, AWeakRefThatFollowsItsTargetsLastIsClearedToo) {
  Ref<Leaf> target = make<Leaf>();
  WeakRef<Leaf> weak(target);
  weak = nullptr;
  weak = target;
  target = nullptr;
  EXPECT_TRUE(weak.expired());
}

TEST_P(Handles, WhatAWeakRefGaveOutlivesItAndTheOwnersReference) {
  Ref<Leaf> target = make<Leaf>();
  WeakRef<Leaf> weak(target);
  Ref<Leaf> given;
  Thread(runtime(), [&] { given = std::exchange(weak, nullptr).lock(); }).join();
  target = nullptr;
  EXPECT_EQ(Counted::alive(), 1);
  given = nullptr;
  EXPECT_EQ(Counted::alive(), 0);
}

struct Stack : Object {
  AtomicField<Node> top;
  using Edges = ftgc::Edges<&Stack::top>;
};

TEST_P(HandlesInCycles, AnAtomicFieldIsAnEdgeThatThreadsMayShare) {
  restart(quick_turns());
  Ref<Stack> stack = make<Stack>();
  on_threads(3, [&](int) {
    for (int i = 0; i < 300; ++i) {
      const Ref<Node> node = make<Node>();
      node->other = stack;
      do {
        node->left = stack->top.load();
      } while (!stack->top.compare_and_set(node->left, node));
    }
  });
  EXPECT_EQ(length_of(stack->top), 900U);
  stack = nullptr;
  EXPECT_EQ(collect().collected, 901U);
}

}  // namespace
}  // namespace ftgc::test
