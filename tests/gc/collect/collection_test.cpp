// What a collection may touch, and what others may see while it runs.
#include <sys/mman.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <mutex>
#include <vector>

#include "tests/support/every_route.h"
#include "tests/support/handshake.h"
#include "tests/support/probes.h"

namespace ftgc::test {
namespace {

FTGC_SUITE(Collection);
FTGC_ROUTE_AND_AGE_SUITE(AnyCollection);

// By type, since the automatic route makes objects of its own.
template <class T>
std::size_t count_listed(const Runtime& runtime) {
  const auto is_a_t = [](const Ref<Object>& object) { return exact_cast<T>(object) != nullptr; };
  return static_cast<std::size_t>(std::ranges::count_if(runtime.objects(), is_a_t));
}

// Has its pages to itself, so that a write to it can be made to fault.
struct alignas(65536) Page : Node {
  void protect(int access) { ASSERT_EQ(mprotect(this, sizeof(Page), access), 0); }
};

TEST_P(AnyCollection, WritesNothingToAFrozenObjectButTheCountOfADroppedEdge) {
  // Another thread would drop the edge in the shared count, and so leave other bytes behind.
  restart({.automatic = false, .background_thread = false});
  Ref<Page> frozen = make<Page>();
  runtime().freeze();
  std::array<std::byte, sizeof(Node)> before{};
  std::memcpy(before.data(), static_cast<const void*>(frozen.get()), before.size());
  {
    const Root<Node> rooted(make<Node>());
    const Ref<Node> held = make<Node>();
    rooted->left = frozen;
    held->left = frozen;
    // The finalizer runs when the verdict is in, and before any edge is dropped.
    const auto allow_writes = [&](Finalizing&) { frozen->protect(PROT_READ | PROT_WRITE); };
    looped(make<Finalizing>(allow_writes))->left = frozen;
    frozen->protect(PROT_READ);
    EXPECT_EQ(collect().collected, 1U);
  }
  EXPECT_EQ(std::memcmp(before.data(), static_cast<const void*>(frozen.get()), before.size()), 0);
  frozen = nullptr;
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(AnyCollection, AFrozenObjectThatOnlyGarbageHoldsDiesAtZero) {
  Ref<Node> frozen = make_chain(3);
  runtime().freeze();
  make_ring(2)->right = std::move(frozen);
  EXPECT_EQ(collect().collected, 2U);
  EXPECT_EQ(Counted::alive(), 0);
  EXPECT_EQ(runtime().freeze_count(), 0U);
}

TEST_P(AnyCollection, ListsNoCondemnedObjectWhileAnotherThreadRunsFinalizers) {
  const Ref<Node> live = make<Node>();
  const Ref<Node> holder = make<Node>();
  holder->left = live;
  Gate finalizing;
  Gate listed;
  {
    const Ref<Node> ring = make_ring(3);
    ring->other = live;
    ring->right = make<Finalizing>([&](Finalizing&) {
      finalizing.arrive();
      listed.wait();
    });
  }
  const Thread collector(runtime(), [&] { EXPECT_EQ(collect().collected, 4U); });
  finalizing.wait();
  EXPECT_EQ(count_listed<Node>(runtime()), 2U);
  EXPECT_EQ(count_listed<Finalizing>(runtime()), 0U);
  EXPECT_EQ(runtime().referrers(*live), std::vector<Ref<Object>>{holder});
  listed.arrive();
}

TEST_P(AnyCollection, ListsNoObjectWhoseConstructorIsStillRunning) {
  struct Unfinished : Node {
    Unfinished(const Ref<Node>& target, const std::function<void()>& meanwhile) {
      left = target;
      right = Ref<Node>(this);
      meanwhile();
      right = nullptr;
    }
  };
  const Ref<Node> target = make<Node>();
  make<Unfinished>(target, [&] {
    on_threads(1, [&](int) {
      EXPECT_EQ(runtime().objects(), std::vector<Ref<Object>>{target});
      EXPECT_TRUE(runtime().referrers(*target).empty());
      EXPECT_EQ(collect().collected, 0U);
      EXPECT_TRUE(is_sound(runtime()));
    });
  });
  EXPECT_EQ(Counted::alive(), 1);
}

TEST_P(Collection, HoldsWhatItListsWhileOtherThreadsDropAndCollect) {
  restart(quick_turns());
  {
    const Repeater churn(runtime(), [&] {
      make_chain(5);
      looped(make<Finalizing>([](Finalizing&) { safepoint(); }));
      runtime().collect();
    });
    poll_until([&] {
      for (const Ref<Object>& object : runtime().objects()) {
        safepoint();
        EXPECT_FALSE(is_finalized(*object));
      }
      return churn.steps() > 30;
    });
  }
  EXPECT_TRUE(collects_everything(runtime()));
}

TEST_P(AnyCollection, ClearsAWeakReferenceThatAFinalizerMadeBeforeItClearsEdges) {
  struct Witness : Object {
    explicit Witness(std::function<void()> run) : look(std::move(run)) {}
    ~Witness() { look(); }
    std::function<void()> look;
  };
  std::vector<WeakRef<Node>> late;
  int looks = 0;
  {
    const Ref<Node> ring = make_ring(3);
    ring->right = make<Finalizing>([&, first = ring.get()](Finalizing&) {
      for (Node* node : {first, first->left.get(), first->left->left.get()}) {
        late.emplace_back(Ref<Node>(node));
      }
    });
    // Each is a leaf, which dies when the edge to it is cleared.
    for (Node* node : {ring.get(), ring->left.get(), ring->left->left.get()}) {
      node->other = make<Witness>([&] {
        ++looks;
        for (const WeakRef<Node>& weak : late) EXPECT_FALSE(weak.lock());
      });
    }
  }
  EXPECT_EQ(collect().collected, 4U);
  EXPECT_EQ(late.size(), 3U);
  EXPECT_EQ(looks, 3);
}

TEST_P(AnyCollection, KeepsACycleThatAnotherThreadTakesFromAFinalizersWeakReference) {
  WeakRef<Node> late;
  Ref<Node> taken;
  looped(make<Finalizing>([&](Finalizing& self) {
    late = Ref<Node>(&self);
    on_threads(1, [&](int) { taken = late.lock(); });
  }));
  EXPECT_EQ(collect().collected, 0U);
  ASSERT_TRUE(taken);
  EXPECT_EQ(taken->other, taken);
  taken = nullptr;
  EXPECT_TRUE(leaves_nothing());
}

TEST_P(Collection, NoCollectKeepsAFinalizerOffTheThreadThatHoldsItsLock) {
  restart({.thresholds = Thresholds{100, 10, 10}, .background_thread = false});
  Mutex mutex;
  bool finalized = false;
  {
    const NoCollect scope;
    const std::lock_guard lock(mutex);
    looped(make<Finalizing>([&](Finalizing&) {
      const std::lock_guard needed(mutex);
      finalized = true;
    }));
    drop_rings(5000);
    safepoint();
    EXPECT_EQ(runtime().collect().status, CollectResult::Status::skipped);
    EXPECT_FALSE(finalized);
  }
  drop_rings(5000);
  EXPECT_TRUE(finalized);
}

TEST_P(Collection, AFinalizerMayUseTheOnceFlagWhoseFunctionIsMakingObjects) {
  restart({.thresholds = Thresholds{10, 1, 1}});
  OnceFlag once;
  int calls = 0;
  bool finalized = false;
  looped(make<Finalizing>([&](Finalizing&) {
    once.call([&] { ++calls; });
    finalized = true;
  }));
  once.call([&] {
    drop_rings(1000);
    ++calls;
  });
  runtime().collect();
  EXPECT_TRUE(finalized);
  EXPECT_EQ(calls, 1);
}

TEST_P(AnyCollection, AnAcyclicObjectThatAPauseFindsQueuedIsNotUncollectable) {
  struct OldStyle : Node {
    void legacy_finalize() {}
  };
  Gate made;
  Gate collected;
  Ref<Node> first;
  Ref<Node> second;
  {
    // The owner stays attached, and hands its queue over only as it stops.
    const Thread owner(runtime(), [&] {
      const NoCollect scope;
      first = second = make<Node>();
      first->left = make<OldStyle>();
      made.arrive();
      collected.poll();
    });
    made.wait();
    first = second = nullptr;
    EXPECT_EQ(collect().uncollectable, 0U);
    collected.arrive();
  }
  safepoint();
  EXPECT_TRUE(runtime().garbage().empty());
  EXPECT_EQ(Counted::alive(), 0);
}

struct Class : Type<Dying> {
  Class() : Type("class") {}
  Field<Dying> instance;
  using Edges = ftgc::Edges<&Class::instance>;
};

TEST_P(AnyCollection, ADeadTypeIsNotListedWhileItsInstancesAreDestroyed) {
  std::size_t listed = 0;
  {
    const Ref<Class> type = make<Class>();
    type->instance = type->make(
        [&] { listed += count_listed<Class>(runtime()) + count_listed<Dying>(runtime()) + 1; });
  }
  EXPECT_EQ(collect().collected, 2U);
  EXPECT_EQ(listed, 1U);
}

TEST_P(Collection, AFinalizerThreadThatExitsGivesUpTheJob) {
  alignas(FinalizerThread) std::array<std::byte, sizeof(FinalizerThread)> never_ended{};
  Thread([&] { ::new (never_ended.data()) FinalizerThread(runtime()); }).join();
  looped(make<Finalizing>([](Finalizing&) {}));
  EXPECT_EQ(runtime().collect().collected, 1U);
}

}  // namespace
}  // namespace ftgc::test
