// Mutex, OnceFlag and CriticalSection.

#include <atomic>
#include <condition_variable>
#include <mutex>
#include <optional>
#include <stdexcept>

#include "tests/support/every_route.h"
#include "tests/support/handshake.h"
#include "tests/support/probes.h"

namespace ftgc::test {
namespace {

FTGC_SUITE(Locks);
FTGC_ROUTE_SUITE(HeldSections);

static_assert(sizeof(Mutex) == 1);

bool is_locked(const Object& object) { return detail::header_of(&object)->ob_mutex.is_locked(); }

// Runs `increment` on attached and unattached threads, with a safepoint inside each increment.
template <class Guard>
void expect_mutual_exclusion(Runtime& runtime, Guard guard) {
  int total = 0;
  const auto add = [&] {
    for (int i = 0; i < 300; ++i) {
      const auto held = guard(i);
      const int seen = total;
      safepoint();
      if (i % 32 == 0) std::this_thread::yield();
      total = seen + 1;
    }
  };
  {
    const Thread first(runtime, add);
    const Thread second(runtime, add);
    const Thread unattached(add);
    for (int i = 0; i < 10; ++i) runtime.collect();
  }
  EXPECT_EQ(total, 900);
}

TEST_P(Locks, AMutexExcludes) {
  restart(quick_turns());
  Mutex mutex;
  expect_mutual_exclusion(runtime(), [&](int) { return std::lock_guard(mutex); });
}

TEST_P(Locks, SectionsOnOneObjectOrTwoExclude) {
  restart(quick_turns());
  const Ref<Leaf> guarded = make<Leaf>();
  const Ref<Leaf> other = make<Leaf>();
  expect_mutual_exclusion(runtime(), [&](int turn) {
    if (turn % 3 == 0) return CriticalSection(*guarded);
    return turn % 3 == 1 ? CriticalSection(*guarded, *other) : CriticalSection(*other, *guarded);
  });
}

TEST_P(Locks, TryLockNeverWaits) {
  Mutex mutex;
  ASSERT_TRUE(mutex.try_lock());
  EXPECT_FALSE(mutex.try_lock());
  mutex.unlock();
  EXPECT_TRUE(std::unique_lock(mutex, std::try_to_lock).owns_lock());
}

TEST_P(Locks, AThreadThatRetakesAMutexAtOnceStarvesNoWaiter) {
  Mutex mutex;
  bool served = false;
  mutex.lock();
  Thread waiter(runtime(), [&] {
    const std::lock_guard lock(mutex);
    served = true;
  });
  poll_until([&] {
    mutex.unlock();
    mutex.lock();
    return served;
  });
  mutex.unlock();
  waiter.join();
  EXPECT_TRUE(std::unique_lock(mutex, std::try_to_lock).owns_lock());
}

TEST_P(Locks, AOnceFlagRunsOneCallAndTriesAgainAfterAThrow) {
  OnceFlag once;
  EXPECT_THROW(once.call([] { throw std::runtime_error("not yet"); }), std::runtime_error);
  int calls = 0;
  on_threads(4, [&](int) {
    once.call([&] {
      const Detach letting_others_in;
      ++calls;
    });
    EXPECT_EQ(calls, 1);
  });
}

TEST_P(Locks, ASectionMayBeReenteredAndIsHeldUntilTheOutermostEnds) {
  const Ref<Leaf> first = make<Leaf>();
  const Ref<Leaf> second = make<Leaf>();
  {
    const CriticalSection outer(*first);
    {
      const CriticalSection again(*first, *first);
    }
    EXPECT_TRUE(is_locked(*first));
    {
      const CriticalSection middle(*second);
      {
        const CriticalSection inner(*first);
      }
      {
        const CriticalSection both(*second, *first);
      }
      EXPECT_TRUE(is_locked(*second));
    }
    EXPECT_TRUE(is_locked(*first));
    EXPECT_FALSE(is_locked(*second));
  }
  EXPECT_FALSE(is_locked(*first));
}

TEST_P(Locks, DetachLetsGoOfSectionsAndTakesThemBackInnermostFirst) {
  const Ref<Leaf> outer = make<Leaf>();
  const Ref<Leaf> inner = make<Leaf>();
  const CriticalSection outer_section(*outer);
  {
    const CriticalSection inner_section(*inner);
    {
      const Detach blocking;
      EXPECT_FALSE(is_locked(*outer) || is_locked(*inner));
      {
        const CriticalSection meanwhile(*inner);
      }
      EXPECT_FALSE(is_locked(*outer) || is_locked(*inner));
    }
    EXPECT_TRUE(is_locked(*inner));
  }
  EXPECT_TRUE(is_locked(*outer));
}

TEST_P(Locks, WaitingForAMutexLetsGoOfSections) {
  const Ref<Leaf> object = make<Leaf>();
  Mutex mutex;
  mutex.lock();
  const Thread waiter(runtime(), [&] {
    const CriticalSection section(*object);
    const std::lock_guard lock(mutex);
    EXPECT_TRUE(is_locked(*object));
  });
  poll_until([&] { return has_waiter(&mutex); });
  {
    const CriticalSection section(*object);
  }
  mutex.unlock();
}

TEST_P(Locks, ACollectionThatFallsDueInsideASectionWaitsForItsEnd) {
  restart({.thresholds = Thresholds{100, 10, 10}, .background_thread = false});
  const Ref<Leaf> object = make<Leaf>();
  {
    const CriticalSection section(*object);
    drop_rings(5000);
    EXPECT_EQ(runtime().stats().collections, 0U);
  }
  safepoint();
  EXPECT_GT(runtime().stats().collections, 0U);
}

TEST_P(Locks, WaitingForAOnceFlagLetsGoOfSections) {
  const Ref<Leaf> object = make<Leaf>();
  OnceFlag once;
  bool entered = false;
  std::optional<Thread> waiter;
  once.call([&] {
    waiter.emplace(runtime(), [&] {
      const CriticalSection section(*object);
      once.call([] {});
      EXPECT_TRUE(entered && is_locked(*object));
    });
    poll_until([&] { return has_waiter(&once); });  // its mutex comes first
    const CriticalSection section(*object);
    entered = true;
  });
}

TEST_P(Locks, NoAutomaticCollectionRunsInsideAOnceFlag) {
  restart({.thresholds = Thresholds{100, 10, 10}, .background_thread = false});
  OnceFlag().call([&] {
    drop_rings(2000);
    EXPECT_EQ(runtime().stats().collections, 0U);
  });
  safepoint();
  EXPECT_GT(runtime().stats().collections, 0U);
}

TEST_P(Locks, AConditionVariableWaitsOnAMutexInsideADetach) {
  Mutex mutex;
  std::condition_variable_any filled;
  Ref<Node> inbox;
  Gate listening;
  const Thread taker(runtime(), [&] {
    const Detach waiting;
    std::unique_lock lock(mutex);
    listening.arrive();
    filled.wait(lock, [&] { return inbox != nullptr; });
    EXPECT_EQ(length_of(inbox), 3U);
  });
  listening.wait();
  const std::lock_guard lock(mutex);
  inbox = make_chain(3);
  make_ring(2);
  EXPECT_EQ(runtime().collect().collected, 2U);
  filled.notify_one();
}

TEST_P(HeldSections, LastThroughMakeSafepointsAndPauses) {
  restart(quick_turns());
  const Ref<Node> object = make<Node>();
  Gate holding;
  Gate collected;
  bool entered = false;
  const Thread holder(runtime(), [&] {
    const CriticalSection section(*object);
    holding.arrive();
    poll_until([&] { return make<Leaf>() && collected.is_open(); });
    EXPECT_FALSE(entered);
  });
  holding.wait();
  const Thread rival(runtime(), [&] {
    const CriticalSection section(*object);
    entered = true;
  });
  poll_until([&] { return has_waiter(*object); });
  make_ring(2)->right = object;
  age();
  EXPECT_EQ(collect().collected, 2U);
  collected.arrive();
}

}  // namespace
}  // namespace ftgc::test
