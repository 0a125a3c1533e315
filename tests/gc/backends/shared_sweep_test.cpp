// Threads that join in the sweep of validated garbage.
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cstdlib>
#include <vector>

#include "gc/control/collector.h"
#include "gc/reclaim/collection_lock.h"
#include "tests/support/every_mode.h"
#include "tests/support/handshake.h"
#include "tests/support/internals.h"
#include "tests/support/probes.h"

namespace ftgc::test {
namespace {

class SharedSweeps : public EveryMode {
 protected:
  static constexpr long kBeads = 12'000;  // they make several parts

  void SetUp() override {
    restart({.automatic = false, .pause_goal = std::chrono::microseconds(1)});
  }

  // Leaves a dead ring validated, and divided into parts if it can be. None has died yet.
  template <class Make>
  void validate_ring(Make make_bead) {
    {
      std::vector<Ref<Node>> beads(kBeads);
      std::ranges::generate(beads, make_bead);
      for (std::size_t i = 0; i != beads.size(); ++i)
        beads[i]->left = beads[(i + 1) % beads.size()];
      runtime().collect(0);
    }
    while (!backend().has_postponed())
      ASSERT_EQ(runtime().collect_step().status, CollectResult::Status::more);
    // More than the steps before a shared sweep take, and too little for any death.
    const InRuntime in_runtime;
    const detail::CollectionLock lock(in_runtime.self, detail::CollectionLock::kWait);
    detail::Budget budget({.objects = kBeads / 2});
    backend().destroy_postponed(in_runtime.self, budget);
  }

  // What a thread does that has outrun the collector, with no limit to its turn.
  static void help() {
    const InRuntime in_runtime;
    detail::pacer::Action action;
    action.throttle.duty = detail::pacer::Throttle::Duty::assist;
    backend().act(in_runtime.self, action);
  }
  static detail::Backend& backend() { return detail::collector().backend(); }

  // The first death waits for `released_`.
  void validate_ring_that_blocks() {
    validate_ring([this] {
      return make<Dying>([this] {
        if (has_blocked_.exchange(true)) return;
        entered_.arrive();
        released_.wait();
      });
    });
  }

  std::atomic<bool> has_blocked_ = false;
  Gate entered_;
  Gate released_;
};
INSTANTIATE_TEST_SUITE_P(, SharedSweeps, testing::Values(Mode::concurrent), mode_name);

TEST_P(SharedSweeps, NoPartIsDestroyedWhileAnotherHasAnEdgeIntoTheGarbage) {
  std::vector<const Node*> beads;
  long edges_at_first_death = -1;
  validate_ring([&] {
    Ref<Node> bead = make<Dying>([&] {
      if (edges_at_first_death >= 0) return;
      edges_at_first_death =
          std::ranges::count_if(beads, [](const Node* each) { return each->left != nullptr; });
    });
    beads.push_back(bead.get());
    return bead;
  });
  ASSERT_EQ(Counted::alive(), kBeads);
  Thread(runtime(), help).join();
  EXPECT_EQ(edges_at_first_death, 0);
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(SharedSweeps, ABlockedHelperKeepsOnlyItsOwnPartAndCollectWaitsForThat) {
  validate_ring_that_blocks();
  const Thread blocked(runtime(), help);
  entered_.wait();
  help();
  EXPECT_FALSE(backend().has_postponed());
  EXPECT_GT(Counted::alive(), 0);
  EXPECT_LT(Counted::alive(), kBeads / 2);

  const Thread collector(runtime(), [&] {
    runtime().collect();
    EXPECT_EQ(Counted::alive(), 0);
  });
  poll_until(detail::CollectionLock::is_held);
  released_.arrive();
}

TEST_P(SharedSweeps, NoThreadJoinsInWhileCollectIsUnderWay) {
  validate_ring_that_blocks();
  const Thread collector(runtime(), [&] { runtime().collect(); });
  entered_.wait();
  help();
  EXPECT_EQ(Counted::alive(), kBeads);
  released_.arrive();
}

TEST_P(SharedSweeps, TheChildOfAForkDestroysThePartsThatNoThreadHad) {
  validate_ring_that_blocks();
  const Thread blocked(runtime(), help);
  entered_.wait();
  const pid_t child = fork();
  if (child == 0) {
    runtime().collect();
    std::_Exit(Counted::alive() < kBeads / 2 ? 0 : 1);
  }
  released_.arrive();
  const Detach waiting;
  int status = -1;
  waitpid(child, &status, 0);
  EXPECT_EQ(status, 0);
}

TEST_P(SharedSweeps, InstancesGiveBackTheirReferencesToATypeThatLives) {
  const auto type = make<Type<Node>>("bead");
  validate_ring([&]() -> Ref<Node> { return type->make(); });
  Thread(runtime(), help).join();
  EXPECT_EQ(Counted::alive(), 0);
  EXPECT_EQ(ref_count(*type), 1U);
}

TEST_P(SharedSweeps, GarbageThatAWeakCallbackMaySeeStaysWithOneThread) {
  const Ref<Leaf> target = make<Leaf>();
  const WeakRef<Leaf> watcher(target, [] {});
  validate_ring([] { return make<Node>(); });
  Thread(runtime(), help).join();
  EXPECT_EQ(Counted::alive(), kBeads + 1);
  step_through_a_pass(runtime());
  EXPECT_EQ(Counted::alive(), 1);
}

TEST_P(SharedSweeps, GarbageWithAWeakReferenceStaysWithOneThread) {
  WeakRef<Node> weak;
  validate_ring([&] {
    Ref<Node> bead = make<Node>();
    if (weak.expired()) weak = bead;
    return bead;
  });
  Thread(runtime(), help).join();
  EXPECT_EQ(Counted::alive(), kBeads);
  step_through_a_pass(runtime());
  EXPECT_EQ(Counted::alive(), 0);
}

}  // namespace
}  // namespace ftgc::test
