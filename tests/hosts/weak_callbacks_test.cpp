// A callback runs unless every copy of its WeakRef has gone, or is garbage too.
#include <atomic>
#include <vector>

#include "tests/hosts/support.h"

namespace ftgc::test {
namespace {

class WeakCallbacks : public EveryRoute {
 protected:
  struct Watcher : Node {
    WeakRef<Object> weak;
    using Edges = ftgc::Edges<&Node::left, &Node::right, &Node::other, &Watcher::weak>;
  };

  // More objects than one batch, increment or slice of destruction takes.
  static constexpr int kMany = 700;

  WeakRef<Object> watch(const Ref<Object>& target) {
    return {target, [this] { ++calls; }};
  }

  std::atomic<int> calls = 0;
};
FTGC_BY_EVERY_ROUTE(WeakCallbacks, true);

TEST_P(WeakCallbacks, DoNotRunOnceAnEarlierOneHasDroppedTheLastCopy) {
  for (const bool in_a_cycle : {false, true}) {
    std::array<WeakRef<Node>, 3> weak;
    Ref<Node> target = in_a_cycle ? make_ring(2) : make<Node>();
    for (WeakRef<Node>& each : weak) {
      each = {target, [&] {
                ++calls;
                weak.fill(nullptr);
              }};
    }
    target = nullptr;
    collect();
    EXPECT_EQ(calls.exchange(0), 1);
  }
}

TEST_P(WeakCallbacks, DoNotRunOnceAnUnattachedThreadHasDroppedTheLastCopy) {
  Ref<Node> leaf = make<Node>(), ring = make_ring(2);
  std::array weak{watch(leaf), watch(ring)};
  // This thread stays attached, and so gets no chance to merge a count.
  std::thread([&] { weak.fill(nullptr); }).join();
  leaf = ring = nullptr;
  collect();
  EXPECT_EQ(calls, 0);
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(WeakCallbacks, DoNotRunIfAnotherThreadDropsTheLastCopyWhileTheyWait) {
  std::array<WeakRef<Node>, 2> weak;
  Ref<Node> target = make_ring(2);
  for (WeakRef<Node>& each : weak) {
    each = {target, [&] {
              ++calls;
              Thread([&] { weak.fill(nullptr); }).join();
            }};
  }
  target = nullptr;
  collect();
  EXPECT_EQ(calls, 1);
}

TEST_P(WeakCallbacks, RunOnceWhileAnyCopyLives) {
  std::vector<WeakRef<Object>> copies;
  for (int i = 0; i < kMany; ++i) {
    const Ref<Watcher> holder = looped(make<Watcher>());
    holder->left = make<Node>();
    copies.push_back(holder->weak = watch(holder->left));
  }
  collect();
  EXPECT_EQ(calls, kMany);
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(WeakCallbacks, DoNotRunIfHolderAndTargetAreSeparateDeadCycles) {
  std::vector<Ref<Node>> targets(kMany);
  for (Ref<Node>& target : targets) target = make_ring(2);
  for (std::size_t i = 0; i < targets.size(); ++i) {
    looped(make<Watcher>())->weak = watch(targets[i * 3 % targets.size()]);
    looped(make<Watcher>())->weak = watch(make_ring(2));
  }
  targets.clear();
  collect();
  EXPECT_EQ(calls, 0);
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(WeakCallbacks, DoNotRunIfTheTargetIsALeafOfTheHoldersCycle) {
  for (int i = 0; i < kMany; ++i) {
    const Ref<Watcher> holder = make<Watcher>();
    holder->left = make<Node>();
    holder->left->left = holder;
    holder->weak = watch(holder->left->other = make<Leaf>());
  }
  collect();
  EXPECT_EQ(calls, 0);
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(WeakCallbacks, DoNotRunIfAnOldWeakRefHasPassedToAYoungDeadCycle) {
  Ref<Leaf> target = make<Leaf>();
  WeakRef<Object> weak = watch(target);
  age();
  Ref<Node> first = make<Node>();
  first->other = std::move(target);
  Ref<Watcher> last = make<Watcher>();
  last->weak = std::move(weak);
  // Far apart, so that they are destroyed in different slices.
  first->left = make_chain(kMany, last);
  first->right = make_chain(kMany);
  Ref<Watcher> holder = make<Watcher>();
  holder->weak = std::move(last->weak);
  holder->left = std::move(first);
  last->left = std::move(holder);
  last = nullptr;
  collect();
  EXPECT_EQ(calls, 0);
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(WeakCallbacks, DoNotRunIfTheirOlderHolderDiesWithTheTarget) {
  Ref<Leaf> target = make<Leaf>();
  Ref<Watcher> holder = make<Watcher>();
  holder->weak = watch(target);
  age();
  Ref<Node> cycle = make_ring(2);
  cycle->left->other = std::move(target);
  cycle->right = std::move(holder);
  cycle = nullptr;
  collect();
  EXPECT_EQ(calls, 0);
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(WeakCallbacks, LeaveTheWeakReferencesOfWhatCanStillBeReachedAlone) {
  const Ref<Leaf> window = make<Leaf>();
  std::vector<WeakRef<Watcher>> cache(kMany);
  std::vector<Ref<Watcher>> views(kMany), reused(kMany);
  for (std::size_t i = 0; i < views.size(); ++i) {
    cache[i] = views[i] = make<Watcher>();
    views[i]->weak = i % 2 == 0 ? watch(window) : WeakRef<Object>(window);
  }
  age();
  for (std::size_t i = 0; i < views.size(); ++i) {
    // Its destructor runs before its edge to the view goes.
    looped(make<Dying>([&, i] { reused[i] = cache[i].lock(); }))->left = std::move(views[i]);
  }
  collect();
  for (const Ref<Watcher>& view : reused) ASSERT_TRUE(!view || view->weak.lock() == window);
}

}  // namespace
}  // namespace ftgc::test
