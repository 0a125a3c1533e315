// Stopping the world beside threads that lock, wait, come and go.

#include <atomic>
#include <mutex>
#include <vector>

#include "tests/support/every_route.h"
#include "tests/support/handshake.h"
#include "tests/support/internals.h"
#include "tests/support/probes.h"
#include "threads/world.h"

namespace ftgc::test {
namespace {

FTGC_SUITE(Stopping);
FTGC_ROUTE_AND_AGE_SUITE(StoppingByAnyRoute);

TEST_P(Stopping, CollectsInsideASectionThatAnotherThreadWaitsFor) {
  const Ref<Node> shared = make<Node>();
  bool entered = false;
  std::optional<Thread> waiter;
  {
    const CriticalSection section(*shared);
    waiter.emplace(runtime(), [&] {
      const CriticalSection wanted(*shared);
      entered = true;
    });
    poll_until([&] { return has_waiter(*shared); });
    make_ring(3);
    EXPECT_EQ(runtime().collect().collected, 3U);
  }
  waiter->join();
  EXPECT_TRUE(entered);
}

TEST_P(StoppingByAnyRoute, APauseNeedsNoLockThatAPausedThreadHolds) {
  Ref<Node> shared = make_ring(2);
  const WeakRef<Node> weak(shared);
  Mutex mutex;
  Gate holding;
  Gate collected;
  Thread holder(runtime(), [&] {
    const std::lock_guard lock(mutex);
    const CriticalSection section(*shared, *shared->left);
    holding.arrive();
    collected.poll();
  });
  holding.wait();
  Thread waiter(runtime(), [&] { const std::lock_guard lock(mutex); });
  poll_until([&] { return has_waiter(&mutex); });

  make_ring(2)->right = shared;
  EXPECT_EQ(collect().collected, 2U);
  EXPECT_EQ(runtime().referents(*shared).size(), 1U);
  EXPECT_TRUE(is_sound(runtime()));
  collected.arrive();
  holder.join();
  waiter.join();
  shared = nullptr;
  EXPECT_TRUE(leaves_nothing());
}

// Each step takes a lock of the runtime's whose data a pause also needs.
TEST_P(Stopping, APauseNeedsNoLockThatAPausedThreadMayBeHanded) {
  restart(quick_turns());
  {
    const Ref<Node> shared = make<Node>();
    const auto contend = [&] {
      const Root<Node> root(shared);
      const WeakRef<Node> weak(shared);
      const CriticalSection section(*weak.lock());
      shared->left = make_ring(2);
      EXPECT_GT(runtime().stats().reserved_bytes, 0U);
    };
    const Repeater first(runtime(), contend);
    const Repeater second(runtime(), contend);
    poll_until([&] {
      runtime().collect();
      return first.steps() > 50 && second.steps() > 50;
    });
  }
  EXPECT_TRUE(collects_everything(runtime()));
}

TEST_P(Stopping, BackToBackPausesLetEveryThreadProgress) {
  restart(quick_turns());
  {
    const Repeater allocating(runtime(), [] { make_ring(2); });
    const Repeater blocking(runtime(), [] { const Detach detach; });
    const Repeater collecting(runtime(), [&] { runtime().collect(); });
    // This thread gives way nowhere but inside collect.
    while (allocating.steps() < 20 || blocking.steps() < 20 || collecting.steps() < 20) {
      ASSERT_EQ(runtime().collect().status, CollectResult::Status::done);
    }
  }
  EXPECT_TRUE(collects_everything(runtime()));
}

TEST_P(Stopping, BackToBackInspectionsLetEveryThreadProgress) {
  restart(quick_turns());
  const Repeater other(runtime(), [] { make<Leaf>(); });
  while (other.steps() < 20) ASSERT_TRUE(runtime().objects().empty());
}

TEST_P(Stopping, AThousandThreadsComeAndGoWhileAnotherCollects) {
  restart(quick_turns());
  constexpr int kWaves = 50;
  constexpr int kWave = 20;
  for (int wave = 0; wave < kWaves; ++wave) {
    Thread collector(runtime(), [&] {
      for (int i = 0; i < 4; ++i) runtime().collect();
    });
    on_threads(kWave, [](int) { make_ring(3); });
  }
  EXPECT_TRUE(collects_everything(runtime()));
  EXPECT_EQ(runtime().stats().collected, 3U * kWaves * kWave);
}

TEST_P(Stopping, SectionsOnTwoObjectsInOppositeOrdersDoNotDeadlock) {
  restart(quick_turns());
  const std::array objects{make<Node>(), make<Node>()};
  Gate each_holds_one(2);
  std::array<int, 2> entries{};
  on_threads(2, [&](int thread) {
    const auto mine = static_cast<std::size_t>(thread);
    const std::size_t theirs = 1 - mine;
    const CriticalSection outer(*objects[mine]);
    each_holds_one.arrive();
    each_holds_one.poll();
    {
      const CriticalSection inner(*objects[theirs]);
      ++entries[theirs];
    }
    ++entries[mine];
    const CriticalSection both(*objects[mine], *objects[theirs]);
    const CriticalSection again(*objects[theirs]);
    ++entries[theirs];
  });
  EXPECT_EQ(entries, (std::array{3, 3}));
}

TEST_P(Stopping, AFinalizerMayTakeTheSectionThatTheCollectingThreadHolds) {
  const Ref<Node> shared = make<Node>();
  bool finalized = false;
  looped(make<Finalizing>([&](Finalizing&) {
    const CriticalSection section(*shared);
    finalized = true;
  }));
  const CriticalSection section(*shared);
  runtime().collect();
  EXPECT_TRUE(finalized);
}

TEST_P(Stopping, CollectWaitsForASlowFinalizerAndThenTakesItsOwnGarbage) {
  Gate finalizing;
  Gate calling;
  std::atomic<bool> finalized = false;
  const Ref<Node> held = make<Node>();
  looped(make<Finalizing>([&](Finalizing&) {
    finalizing.arrive();
    calling.wait();
    // The other thread lets go of this section only by waiting inside collect.
    const CriticalSection section(*held);
    finalized = true;
  }));
  Thread second(runtime(), [&] {
    finalizing.wait();
    make_ring(5);
    const CriticalSection section(*held);
    calling.arrive();
    const CollectResult result = runtime().collect();
    EXPECT_TRUE(finalized);
    EXPECT_EQ(result.status, CollectResult::Status::done);
    EXPECT_EQ(result.collected, 5U);
    EXPECT_EQ(Counted::alive(), 1);
  });
  EXPECT_EQ(runtime().collect().collected, 1U);
}

TEST_P(Stopping, CollectInsideAFinalizerSaysThatItDidNothing) {
  std::vector<CollectResult> results;
  looped(make<Finalizing>([&](Finalizing&) {
    make_ring(2);
    results = {runtime().collect(), runtime().collect(0), runtime().collect_step()};
  }));
  EXPECT_EQ(runtime().collect().collected, 1U);
  ASSERT_EQ(results.size(), 3U);
  for (const CollectResult& result : results) {
    EXPECT_EQ(result.status, CollectResult::Status::skipped);
    EXPECT_EQ(result.collected, 0U);
  }
  EXPECT_EQ(runtime().collect().collected, 2U);
}

TEST_P(Stopping, OtherThreadsRunAndPauseWhileAFinalizerIsBlocked) {
  Gate finalizing;
  Gate worked;
  looped(make<Finalizing>([&](Finalizing&) {
    finalizing.arrive();
    worked.wait();
  }));
  runtime().set_thresholds({.young = 10, .middle = 2, .old = 2});
  Thread other(runtime(), [&] {
    finalizing.wait();
    runtime().enable();
    drop_rings(1000);
    runtime().disable();
    worked.arrive();
  });
  EXPECT_EQ(runtime().collect().collected, 1U);
  other.join();
  EXPECT_TRUE(collects_everything(runtime()));
}

TEST_P(Stopping, CollectionResumesAfterOverlappingNoCollectScopes) {
  restart({.thresholds = Thresholds{100, 10, 10}, .background_thread = false});
  Gate both_open(2);
  Gate both_worked(2);
  Gate first_closed;
  on_threads(2, [&](int thread) {
    {
      const NoCollect scope;
      both_open.arrive_and_wait();
      drop_rings(2000);
      EXPECT_EQ(runtime().stats().collections, 0U);
      both_worked.arrive_and_wait();
      if (thread == 1) first_closed.wait();
    }
    first_closed.arrive();
  });
  const std::uint64_t before = runtime().stats().collections;
  drop_rings(4000);
  EXPECT_GT(runtime().stats().collections, before);
  EXPECT_TRUE(runtime().is_enabled());
}

FTGC_SUITE_IN(StoppingFreeThreads, Mode::stw, Mode::concurrent);

// The attached thread holds the mutex across no safepoint, so it has kept the rules.
TEST_P(StoppingFreeThreads, AnUnattachedThreadMayDropAHandleUnderAMutexThatAnAttachedOneWants) {
  const PatientPauses patient;
  const Ref<Node> kept = make<Node>();
  Ref<Node> queued = kept;
  std::mutex queue_mutex;
  Gate holding;
  Gate wanting;
  Thread consumer([&] {
    const std::lock_guard lock(queue_mutex);
    holding.arrive();
    while (!detail::world.is_stopping()) std::this_thread::yield();
    queued = nullptr;
  });
  holding.wait();
  const Thread producer(runtime(), [&] {
    wanting.arrive();
    const std::lock_guard lock(queue_mutex);
  });
  wanting.wait();
  runtime().collect();
  consumer.join();
  safepoint();
  EXPECT_EQ(ref_count(*kept), 1U);
}

}  // namespace
}  // namespace ftgc::test
