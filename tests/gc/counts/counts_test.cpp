// Counts at their limits, and last references that race.

#include <atomic>
#include <cstdint>
#include <limits>
#include <vector>

#include "tests/support/every_route.h"
#include "tests/support/handshake.h"
#include "tests/support/probes.h"

namespace ftgc::test {
namespace {

FTGC_SUITE(Counts);
FTGC_ROUTE_AND_AGE_SUITE(CountsInCollections);

TEST_P(Counts, ASleepingOwnersLargeObjectDiesWithItsLastReference) {
  constexpr std::size_t kLarge = std::size_t{32} << 20U;
  Ref<Blob> blob;
  Gate asleep;
  Gate dropped;
  const Thread owner(runtime(), [&] {
    blob = make_blob(kLarge);
    const Detach sleeping;
    asleep.arrive();
    dropped.block();
  });
  asleep.wait();
  blob = nullptr;
  EXPECT_EQ(Counted::alive(), 0);
  EXPECT_LT(runtime().stats().heap_bytes, kLarge);
  EXPECT_EQ(runtime().stats().collections, 0U);
  dropped.arrive();
}

TEST_P(Counts, ADropQueuedJustBeforeTheOwnerSleepsIsNotLeftWaiting) {
  Ref<Leaf> leaf = make<Leaf>();
  Gate dropped;
  Thread other([&] {
    leaf = nullptr;
    dropped.arrive();
  });
  dropped.block();
  const Detach sleeping;
  EXPECT_EQ(Counted::alive(), 0);
}

// A late write to a header would be a race for TSan, and would spoil the block's next object.
TEST_P(Counts, TheOwnerMergesWhileAnotherThreadDropsTheOtherReference) {
  restart(quick_turns());
  constexpr std::size_t kObjects = 4000;
  std::vector<Ref<Node>> owners(kObjects);
  std::vector<Ref<Node>> others(kObjects);
  for (std::size_t i = 0; i < kObjects; ++i) others[i] = owners[i] = make<Node>();
  Gate ready(2);
  Thread other(runtime(), [&] {
    // Half become references that this thread counted, and half stay the owner's.
    for (std::size_t i = 0; i < kObjects; i += 2) others[i] = Ref(others[i]);
    ready.arrive_and_wait();
    for (Ref<Node>& ref : others) ref = nullptr;
  });
  ready.arrive_and_wait();
  for (Ref<Node>& ref : owners) ref = make<Node>();
  other.join();
  for (const Ref<Node>& ref : owners) ASSERT_EQ(ref_count(*ref), 1U);
  EXPECT_EQ(Counted::alive(), static_cast<long>(kObjects));
  EXPECT_TRUE(is_sound(runtime()));
}

// Not Counted, since it may never die.
struct Lasting : Object {
  explicit Lasting(bool& flag) : destroyed(flag) {}
  ~Lasting() { destroyed = true; }
  bool& destroyed;
};

TEST_P(Counts, ALocalCountAtItsLimitDoesNotWrap) {
  constexpr std::uint32_t kNearLimit = std::numeric_limits<std::uint32_t>::max() - 2;
  bool destroyed = false;
  const Ref<Lasting> object = make<Lasting>(destroyed);
  detail::header_of(object.get())->ob_ref_local.store(kNearLimit);
  {
    const std::vector copies(10, object);
    EXPECT_GE(ref_count(*object), std::size_t{kNearLimit} + 10);
  }
  EXPECT_GE(ref_count(*object), kNearLimit);
  runtime().collect();
  EXPECT_FALSE(destroyed);
}

TEST_P(CountsInCollections, ACollectionKeepsACycleWhoseCountPassesThirtyTwoBits) {
  constexpr std::int64_t kOutside = std::int64_t{1} << 32U;
  auto& shared = detail::header_of(make_ring(2).get())->ob_ref_shared;
  shared.fetch_or(detail::kShared);
  shared.fetch_add(kOutside * detail::kSharedOne);
  collect();
  ASSERT_EQ(Counted::alive(), 2);
  shared.fetch_sub(kOutside * detail::kSharedOne);
  EXPECT_EQ(collect().collected, 2U);
}

TEST_P(Counts, AnObjectThatTurnsImmortalWhileQueuedForAMergeStaysSo) {
  for (const bool by_owner : {true, false}) {
    bool destroyed = false;
    Ref<Lasting> kept = make<Lasting>(destroyed);
    Ref<Lasting> given = kept;
    const Lasting& object = *kept;
    Gate queued;
    const Thread other([&] {
      given = nullptr;
      if (!by_owner) make_immortal(object);
      queued.arrive();
    });
    queued.block();
    if (by_owner) make_immortal(object);
    safepoint();
    kept = nullptr;
    runtime().collect();
    ASSERT_FALSE(destroyed);
    EXPECT_TRUE(is_immortal(object));
  }
}

TEST_P(Counts, AWeakLockThatRacesWithDeathGivesALiveObjectOrNothing) {
  restart(quick_turns());
  struct Mortal : Node {
    explicit Mortal(std::atomic<int>& count) : finalized(count) { left = make<Node>(); }
    void finalize() { finalized.fetch_add(1, std::memory_order_relaxed); }
    std::atomic<int>& finalized;
  };
  constexpr std::size_t kObjects = 500;
  std::vector<std::atomic<int>> finalized(kObjects);
  std::vector<Ref<Mortal>> strong;
  std::vector<WeakRef<Mortal>> weak;
  strong.reserve(kObjects);
  weak.reserve(kObjects);
  for (std::atomic<int>& count : finalized) {
    weak.emplace_back(strong.emplace_back(make<Mortal>(count)));
  }
  Gate locking(2);
  const auto lock_each_until_dead = [&] {
    locking.arrive();
    for (std::size_t i = 0; i < kObjects; ++i) {
      poll_until([&] {
        const Ref<Mortal> locked = weak[i].lock();
        EXPECT_TRUE(!locked || (locked->left && finalized[i] == 0));
        return !locked;
      });
    }
  };
  Thread attached(runtime(), lock_each_until_dead);
  Thread unattached(lock_each_until_dead);
  locking.wait();
  for (Ref<Mortal>& last : strong) {
    last = nullptr;
    safepoint();
  }
  attached.join();
  unattached.join();
  EXPECT_EQ(Counted::alive(), 0);
  for (const std::atomic<int>& count : finalized) ASSERT_EQ(count, 1);
}

TEST_P(CountsInCollections, ADestructorThatBlocksWhileAnotherThreadCollectsRunsOnce) {
  Gate destroying;
  Gate collected;
  int destroyed = 0;
  Thread dropper(runtime(), [&] {
    const Ref<Node> node = make<Dying>([&] {
      ++destroyed;
      destroying.arrive();
      collected.wait();
    });
    node->left = make_ring(3);
  });
  destroying.wait();
  EXPECT_EQ(collect().collected, 0U);
  EXPECT_EQ(runtime().objects().size(), 3U);
  EXPECT_TRUE(is_sound(runtime()));
  collected.arrive();
  dropper.join();
  EXPECT_EQ(destroyed, 1);
  EXPECT_EQ(collect().collected, 3U);
}

// Deep in a cascade, dead objects wait on a list with no count.
TEST_P(CountsInCollections, ObjectsThatWaitBehindABlockedDestructorAreLeftAlone) {
  for (const std::size_t depth : {1U, 16U, 31U, 32U, 49U, 50U, 63U, 64U, 200U}) {
    Gate destroying;
    Gate collected;
    Thread dropper(runtime(), [&] {
      Ref<Node> fork = make<Node>();
      fork->left = make_chain(100);
      fork->right = make<Dying>([&] {
        destroying.arrive();
        collected.wait();
      });
      fork->other = make_chain(100);
      make_chain(depth, std::move(fork));
    });
    destroying.wait();
    EXPECT_EQ(collect().collected, 0U);
    EXPECT_TRUE(is_sound(runtime()));
    collected.arrive();
    dropper.join();
    EXPECT_EQ(Counted::alive(), 0);
  }
}

TEST_P(CountsInCollections, AFinalizerThatBlocksAtZeroWhileAnotherThreadCollectsRunsOnce) {
  Gate finalizing;
  Gate collected;
  int finalized = 0;
  Thread dropper(runtime(), [&] {
    make<Finalizing>([&](Finalizing& self) {
      ++finalized;
      finalizing.arrive();
      collected.wait();
      EXPECT_TRUE(self.left);
    })->left = make<Node>();
  });
  finalizing.wait();
  EXPECT_EQ(collect().collected, 0U);
  collected.arrive();
  dropper.join();
  EXPECT_EQ(finalized, 1);
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(Counts, AWeakLockGivesNothingWhileAnotherThreadRunsTheFinalizer) {
  WeakRef<Node> weak;
  Ref<Node> node = make<Finalizing>(
      [&](Finalizing&) { on_threads(1, [&](int) { EXPECT_FALSE(weak.lock()); }); });
  weak = node;
  node = nullptr;
  EXPECT_EQ(Counted::alive(), 0);
}

}  // namespace
}  // namespace ftgc::test
