// Where an object dies when a thread other than its owner lets go.

#include <atomic>
#include <thread>
#include <vector>

#include "tests/support/every_mode.h"
#include "tests/support/handshake.h"
#include "tests/support/probes.h"

namespace ftgc::test {
namespace {

FTGC_SUITE(Biased);

TEST_P(Biased, TheThreadThatDropsTheLastReferenceDestroysTheObjectUnlessItLacksTheSingleLock) {
  std::thread::id destroyer;
  Ref<Node> given = make<Dying>([&] { destroyer = std::this_thread::get_id(); });
  Ref<Node> again = given;
  std::jthread dropper([&] { given = again = nullptr; });
  const std::thread::id expected =
      has_single_lock() ? std::this_thread::get_id() : dropper.get_id();
  dropper.join();
  EXPECT_EQ(Counted::alive(), has_single_lock() ? 1 : 0);
  safepoint();
  EXPECT_EQ(destroyer, expected);
}

TEST_P(Biased, AThreadThatIsGivenTheOnlyReferenceNeedsNoOwnerToDestroyTheObject) {
  Ref<Leaf> given = make<Leaf>();
  std::jthread([&] { given = nullptr; }).join();
  EXPECT_EQ(Counted::alive(), has_single_lock() ? 1 : 0);
  safepoint();
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(Biased, AThreadThatHasCopiedAReferenceDestroysTheObjectOnlyIfItHasTheLast) {
  // Enough copies to use up the heat, which each search for the only reference adds to.
  for (const int copies : {1, 20, 100, 2000}) {
    Ref<Leaf> alone = make<Leaf>();
    const Ref<Leaf> kept = make<Leaf>();
    Ref<Leaf> also_kept = kept;
    std::jthread([&] {
      for (Ref<Leaf>* given : {&alone, &also_kept}) {
        for (int left = copies; left != 0; --left) EXPECT_TRUE(Ref<Leaf>(*given));
        *given = nullptr;
      }
    }).join();
    if (has_single_lock()) safepoint();
    EXPECT_EQ(Counted::alive(), 1) << copies;
    EXPECT_EQ(ref_count(*kept), 1U) << copies;
  }
}

TEST_P(Biased, AnAttachedThreadDropsWhatAnUnattachedOneIsStillMaking) {
  constexpr std::size_t kNodes = 20'000;
  std::vector<Ref<Node>> nodes(kNodes);
  std::atomic<std::size_t> made = 0;
  std::atomic<std::size_t> taken = 0;
  Thread maker([&] {
    for (Ref<Node>& node : nodes) {
      node = make<Node>();
      for (++made; made - taken > 2;) std::this_thread::yield();
    }
  });
  for (Ref<Node>& node : nodes) {
    poll_until([&] { return made > taken; });
    ++taken;
    node = nullptr;
  }
  maker.join();
  EXPECT_TRUE(collects_everything(runtime()));
}

TEST_P(Biased, WeakReferencesGiveNothingOnceAnotherThreadHasDroppedTheLastReference) {
  for (const std::size_t copies : {1U, 2U, 3U}) {
    std::vector<Ref<Node>> given(copies, make<Node>());
    const WeakRef<Node> weak(given.front());
    const auto cache = make<WeakValueDict<int, Node>>();
    cache->set(1, given.front());
    // This thread stays attached, and so gets no chance to merge the count.
    std::jthread([&] {
      for (; !given.empty(); given.pop_back()) EXPECT_TRUE(weak.lock() && !weak.expired());
      EXPECT_TRUE(weak.expired());
      EXPECT_FALSE(weak.lock());
      EXPECT_FALSE(cache->get(1));
    }).join();
    EXPECT_FALSE(weak.lock());
    for (const Ref<Object>& listed : runtime().objects()) EXPECT_FALSE(exact_cast<Node>(listed));
    safepoint();
    EXPECT_EQ(Counted::alive(), 0);
  }
}

TEST_P(Biased, ACollectionSeesDropsThatWereQueuedToARunningOwner) {
  Ref<Node> given = make_ring(3);
  std::jthread([&] { given = nullptr; }).join();
  EXPECT_EQ(runtime().collect().collected, 3U);
}

TEST_P(Biased, TheLastHolderDestroysAnObjectThatItsOwnerLetGo) {
  Ref<Leaf> mine = make<Leaf>();
  Ref<Leaf> theirs;
  on_threads(1, [&](int) { theirs = mine; });
  mine = nullptr;
  EXPECT_EQ(ref_count(*theirs), 1U);
  on_threads(1, [&](int) {
    theirs = nullptr;
    EXPECT_EQ(Counted::alive(), 0);
  });
}

TEST_P(Biased, TheOwnerMayDropReferencesThatOthersCounted) {
  Ref<Leaf> first = make<Leaf>();
  std::vector<Ref<Leaf>> copies;
  Thread([&] { copies.assign(3, first); }).join();
  for (std::size_t left = 4; left > 1; --left) {
    EXPECT_EQ(ref_count(*first), left);
    copies.pop_back();
  }
  first = nullptr;
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(Biased, ASleepingOwnerKeepsItsReferenceWhenOthersDropTheirs) {
  Ref<Leaf> mine = make<Leaf>();
  std::vector<Ref<Leaf>> given(5, mine);
  Thread([&] { given.clear(); }).join();
  EXPECT_EQ(ref_count(*mine), 1U);
  mine = nullptr;
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(Biased, AnExitedOwnersObjectDiesWithItsLastReference) {
  Ref<Node> chain;
  on_threads(1, [&](int) { chain = make_chain(10); });
  Ref<Node> copy = chain;
  chain = nullptr;
  EXPECT_EQ(Counted::alive(), 10);
  copy = nullptr;
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(Biased, CountsAreExactAfterAttachedAndUnattachedThreadsRace) {
  restart(quick_turns());
  const Ref<Node> shared = make<Node>();
  const auto copy_often = [&] {
    for (int i = 0; i < 1000; ++i) {
      const std::array copies{shared, shared, shared};
      safepoint();
    }
  };
  {
    const Thread attached(runtime(), copy_often);
    const Thread unattached(copy_often);
    // References that the owner counted, for another thread to drop meanwhile.
    const Thread taker([given = std::vector(1000, shared)]() mutable { given.clear(); });
    copy_often();
    runtime().collect();
  }
  safepoint();
  EXPECT_EQ(ref_count(*shared), 1U);
}

TEST_P(Biased, AnUnattachedThreadMayMoveEdgesWhileAnotherCollects) {
  Ref<Node> cursor = make_ring(50);
  Gate done;
  Thread walker([&] {
    for (int i = 0; i < 2000; ++i) {
      cursor->right = std::move(cursor->left);
      cursor->left = std::move(cursor->right);
      cursor = cursor->left;
    }
    done.arrive();
  });
  poll_until([&] { return runtime().collect().collected != 0 || done.is_open(); });
  walker.join();
  EXPECT_EQ(length_of(cursor), 50U);
  EXPECT_EQ(runtime().stats().collected, 0U);
}

TEST_P(Biased, HandlesWorkOnAnyThreadAfterTheRuntimeHasGone) {
  restart({.automatic = false, .report_leaks = false});
  bool finalized = false;
  bool called_back = false;
  Ref<Node> chain = make_chain(5, make<Finalizing>([&](Finalizing&) { finalized = true; }));
  Root<Node> root = chain;
  const WeakRef<Node> weak(chain, [&] { called_back = true; });
  stop();

  EXPECT_FALSE(is_tracked(*chain));
  const auto use = [&] {
    for (int i = 0; i < 200; ++i) {
      const Root<Node> again = weak.lock();
      const CriticalSection section(*again);
      again->right = again->left;
    }
  };
  {
    const Thread other(use);
    use();
  }
  chain = nullptr;
  Thread([&] { root = nullptr; }).join();
  EXPECT_EQ(Counted::alive(), 0);
  EXPECT_TRUE(finalized && called_back && weak.expired());
}

TEST_P(Biased, ObjectsOutliveOneRuntimeIntoAnotherOfAnyMode) {
  for (const Mode next : {Mode::gil, Mode::gil_incremental, Mode::stw, Mode::concurrent}) {
    SCOPED_TRACE(to_string(next));
    restart({.automatic = false, .report_leaks = false});
    Ref<Node> old = make_chain(4);
    Root<Node> old_root = make_chain(2);
    const WeakRef<Node> weak(old);
    stop();

    Runtime second({.mode = next, .read_environment = false});
    const Attach attach(second);
    old->right = make_ring(3);
    old_root->right = make_ring(2);
    make_ring(2)->right = old;
    Thread(second, [&] { EXPECT_EQ(weak.lock(), old); }).join();
    EXPECT_EQ(second.collect().collected, 2U);
    EXPECT_EQ(length_of(old->right), 3U);
    EXPECT_EQ(length_of(old_root->right), 2U);
    old = nullptr;
    old_root = nullptr;
    EXPECT_EQ(Counted::alive(), 5);
    EXPECT_TRUE(collects_everything(second));
    EXPECT_EQ(second.stats().tracked_objects, 0U);
  }
}

}  // namespace
}  // namespace ftgc::test
