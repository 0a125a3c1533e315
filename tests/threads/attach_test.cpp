// Attach, Detach, NoCollect and safepoints.

#include <atomic>
#include <functional>
#include <memory>

#include "tests/support/every_mode.h"
#include "tests/support/handshake.h"
#include "tests/support/probes.h"

namespace ftgc::test {
namespace {

FTGC_SUITE(Attaching);

TEST_P(Attaching, ScopesNestInAnyOrder) {
  Thread([&] {
    {
      const Detach harmless;
    }
    safepoint();
    EXPECT_FALSE(is_attached());
    {
      const Attach outer(runtime());
      {
        const Attach inner(runtime());
      }
      EXPECT_TRUE(is_attached());
      {
        const Detach blocking;
        {
          const Detach again;
        }
        EXPECT_FALSE(is_attached());
        {
          const Attach callback(runtime());
          make_ring(2);
        }
        EXPECT_FALSE(is_attached());
      }
      make_ring(2);
    }
    EXPECT_FALSE(is_attached());
  }).join();
  EXPECT_EQ(runtime().collect().collected, 4U);
}

TEST_P(Attaching, TheRuntimesMembersAttachForTheCall) {
  bool attached_in_finalizer = false;
  looped(make<Finalizing>([&](Finalizing&) { attached_in_finalizer = is_attached(); }));
  Thread([&] {
    EXPECT_EQ(runtime().objects().size(), 1U);
    EXPECT_EQ(runtime().collect().collected, 1U);
    EXPECT_FALSE(is_attached());
  }).join();
  EXPECT_TRUE(attached_in_finalizer);
}

TEST_P(Attaching, AFinalizerMayMakeObjectsWhicheverThreadDroppedTheLastReference) {
  Ref<Leaf> made;
  Ref<Node> given = make<Finalizing>([&](Finalizing&) {
    const Attach attach(runtime());
    made = make<Leaf>();
  });
  Thread([&] { given = nullptr; }).join();
  EXPECT_TRUE(made);
}

TEST_P(Attaching, NoCollectNests) {
  make_ring(2);
  {
    const NoCollect outer;
    {
      const NoCollect inner;
    }
    EXPECT_EQ(runtime().collect().status, CollectResult::Status::skipped);
    on_threads(1, [&](int) { EXPECT_EQ(runtime().collect().collected, 2U); });
  }
  EXPECT_EQ(runtime().collect().status, CollectResult::Status::done);
}

TEST_P(Attaching, IsNeededForNoMemberOfTheRuntime) {
  const Ref<Node> ring = make_ring(2);
  const Detach so_that_its_counts_are_in;
  Thread([&] {
    Runtime& shared = runtime();
    shared.set_thresholds({1000, 2, 3});
    EXPECT_EQ(shared.thresholds(), (Thresholds{1000, 2, 3}));
    shared.enable();
    EXPECT_TRUE(shared.is_enabled());
    shared.disable();
    shared.set_debug({.check_verdicts = true});
    EXPECT_TRUE(shared.debug().check_verdicts);
    const auto listener = std::make_shared<Listener>();
    shared.add_listener(listener);
    shared.remove_listener(listener);
    EXPECT_EQ(shared.counts()[0], 2U);
    EXPECT_EQ(shared.referrers(*ring), shared.referents(*ring));
    shared.freeze();
    EXPECT_EQ(shared.freeze_count(), 2U);
    shared.unfreeze();
    step_through_a_pass(shared);
    EXPECT_EQ(shared.stats().tracked_objects, 2U);
    EXPECT_EQ(shared.garbage().size() + shared.take_garbage().size(), 0U);
    EXPECT_TRUE(is_sound(shared));
    EXPECT_FALSE(is_attached());
  }).join();
  EXPECT_EQ(length_of(ring), 2U);
}

TEST_P(Attaching, AThreadPausesInMakeAndInMakingAWeakRefEvenInsideNoCollect) {
  restart(quick_turns());
  const Ref<Leaf> target = make<Leaf>();
  const std::function<void()> safepoints[] = {[] { make<Leaf>(); }, [] { make<Node>(); },
                                              [&] { const WeakRef<Leaf> weak(target); }};
  for (const auto& reach_safepoint : safepoints) {
    make_ring(2);
    std::atomic<bool> collected = false;
    const NoCollect scope;
    const Thread collector([&] {
      EXPECT_EQ(runtime().collect().collected, 2U);
      collected = true;
    });
    while (!collected) reach_safepoint();
  }
}

FTGC_SUITE_IN(FreeThreads, Mode::stw, Mode::concurrent);

TEST_P(FreeThreads, RunAtOnce) {
  Gate all_running(3);
  on_threads(3, [&](int) {
    const Ref<Leaf> mine = make<Leaf>();
    all_running.arrive();
    all_running.block();
    EXPECT_TRUE(is_attached());
  });
}

FTGC_SUITE_IN(SingleLock, Mode::gil, Mode::gil_incremental);

TEST_P(SingleLock, LetsOneThreadRunAtATimeAndIsHandedOnAtSafepoints) {
  restart(quick_turns());
  constexpr int kThreads = 3;
  int turn = 0;  // guarded by nothing else
  on_threads(kThreads, [&](int thread) {
    for (int round = 0; round < 10; ++round) {
      poll_until([&] { return turn % kThreads == thread; });
      ++turn;
    }
  });
  EXPECT_EQ(turn, 10 * kThreads);
}

}  // namespace
}  // namespace ftgc::test
