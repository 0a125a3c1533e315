// A child of fork has one thread, and whatever state the others left.
#include <ftgc/detail/sanitizers.h>
#include <pthread.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cstdlib>
#include <mutex>
#include <set>
#include <string>

#include "tests/hazards/process.h"
#include "tests/support/every_mode.h"
#include "tests/support/handshake.h"
#include "tests/support/probes.h"

namespace ftgc::test {
namespace {

FTGC_SUITE(Fork);

// Runs `body` in a child, whose failed expectations are printed and fail the test.
template <class Body>
void in_child(Body body) {
  const pid_t child = fork();
  ASSERT_GE(child, 0);
  if (child == 0) {
    alarm(300);  // a child that hangs must not outlive the tests
    body();
    std::_Exit(testing::Test::HasFailure() ? 1 : 0);
  }
  const Detach waiting;
  int status = -1;
  ASSERT_EQ(waitpid(child, &status, 0), child);
  EXPECT_EQ(status, 0);
}

void expect_child_works(Runtime& runtime) {
  in_child([&] {
    const std::set<std::string> threads = running_threads();
    const Attach attach(runtime);
    EXPECT_EQ(runtime.collect().status, CollectResult::Status::done);
    const Root<Node> live(make_ring(5));
    const WeakRef<Node> dead(make_ring(7));
    EXPECT_EQ(runtime.collect().collected, 7U);
    EXPECT_TRUE(dead.expired());
    EXPECT_TRUE(is_sound(runtime));
    EXPECT_EQ(running_threads(), threads);
  });
}

TEST_P(Fork, WhileOthersAllocateCollectAndExit) {
  restart(quick_turns());
  {
    const Repeater allocating(runtime(),
                              [] { const WeakRef<Node> weak(Root<Node>(make_ring(3))); });
    const Repeater collecting(runtime(), [&] { runtime().collect(); });
    const Repeater exiting(runtime(), [&] { Thread(runtime(), [] { make_ring(3); }).join(); });
    for (long round = 1; round <= 4; ++round) {
      poll_until([&] { return allocating.steps() >= round && exiting.steps() >= round; });
      expect_child_works(runtime());
      const Detach unattached;
      expect_child_works(runtime());
    }
  }
  EXPECT_TRUE(collects_everything(runtime()));
}

TEST_P(Fork, WhileAnotherThreadIsInAFinalizer) {
  Gate finalizing;
  Gate forked;
  make_ring(3)->right = make<Finalizing>([&](Finalizing&) {
    finalizing.arrive();
    forked.wait();
  });
  Thread collector(runtime(), [&] { EXPECT_EQ(runtime().collect().collected, 4U); });
  finalizing.wait();
  expect_child_works(runtime());
  forked.arrive();
}

TEST_P(Fork, InsideAFinalizerLetsBothProcessesFinishTheCollection) {
  pid_t child = -1;
  looped(make<Finalizing>([&](Finalizing&) { child = fork(); }));
  const bool finished = runtime().collect().collected == 1 && collects_everything(runtime());
  if (child == 0) std::_Exit(finished ? 0 : 1);
  EXPECT_TRUE(finished);
  int status = -1;
  ASSERT_EQ(waitpid(child, &status, 0), child);
  EXPECT_EQ(status, 0);
}

TEST_P(Fork, LeavesTheChildObjectsOfThreadsThatItDoesNotHave) {
  Ref<Leaf> leaf;
  Gate made;
  Gate forked;
  const Thread owner(runtime(), [&] {
    leaf = make<Leaf>();
    make_ring(3);
    made.arrive();
    forked.poll();
  });
  made.wait();
  in_child([&] {
    leaf = nullptr;
    EXPECT_EQ(Counted::alive(), 3);
    EXPECT_EQ(runtime().collect().collected, 3U);
  });
  forked.arrive();
}

// TSan allows no new thread in the child of a process that had several.
#ifndef FTGC_UNDER_TSAN
TEST_P(Fork, TheChildMayStartThreadsOnTheStacksOfVanishedOnes) {
  Gate rooted;
  Gate forked;
  const Thread vanishing(runtime(), [&] {
    const Root<Node> on_the_stack = make_ring(3);
    rooted.arrive();
    forked.wait();
  });
  rooted.wait();
  in_child([&] {
    on_threads(1, [](int) {
      std::array<volatile char, 64 << 10> scribble;
      for (volatile char& byte : scribble) byte = 'x';
      make_ring(2);
    });
    const Root<Node> another = make<Node>();
    EXPECT_EQ(runtime().collect().collected, 2U);
  });
  forked.arrive();
}
#endif

TEST_P(Fork, FreesTheSectionsThatOtherThreadsHeld) {
  const Ref<Node> shared = make<Node>();
  Gate holding;
  Gate forked;
  const Thread holder(runtime(), [&] {
    const CriticalSection section(*shared);
    holding.arrive();
    forked.poll();
  });
  holding.wait();
  in_child([&] {
    const CriticalSection section(*shared);
    EXPECT_TRUE(detail::header_of(shared.get())->ob_mutex.is_locked());
  });
  forked.arrive();
}

TEST_P(Fork, NeverHandsAMutexToAWaiterThatTheChildDoesNotHave) {
  Mutex mutex;
  mutex.lock();
  const Thread waiter(runtime(), [&] { const std::lock_guard lock(mutex); });
  poll_until([&] { return has_waiter(&mutex); });
  in_child([&] {
    mutex.unlock();
    EXPECT_TRUE(mutex.try_lock());
  });
  mutex.unlock();
}

TEST_P(Fork, LetsTheChildCollectAutomaticallyAndShutDown) {
  restart({.thresholds = Thresholds{500, 2, 2}});
  std::vector<Ref<Node>> slots(2000);
  const auto age_rings = [&] {
    for (std::size_t i = 0; i < 5 * slots.size(); ++i) slots[i % slots.size()] = make_ring(2);
  };
  age_rings();
  in_child([&] {
    const std::uint64_t before = runtime().stats().collections;
    age_rings();
    EXPECT_GT(runtime().stats().collections, before);
    slots.clear();
    stop();
    EXPECT_TRUE(take_diagnostics().empty());
  });
}

template <class Lock, Lock& Held>
int hold_across_fork() {
  return pthread_atfork([] { Held.lock(); }, [] { Held.unlock(); }, [] { Held.unlock(); });
}

// As an allocator or a logger does, before the runtime is first used.
std::mutex brief_lock;
const int kEarlyHandlers = hold_across_fork<std::mutex, brief_lock>();

TEST_P(Fork, AnEarlierHandlerMayTakeALockThatAttachedThreadsHoldBriefly) {
  ASSERT_EQ(kEarlyHandlers, 0);
  const Repeater user(runtime(), [] { const std::lock_guard lock(brief_lock); });
  for (int round = 0; round < 10; ++round) {
    in_child([&] { EXPECT_EQ(runtime().collect().status, CollectResult::Status::done); });
  }
}

Mutex long_lock;

TEST_P(Fork, ALaterHandlerMayWaitForAMutexThatIsHeldAcrossSafepoints) {
  static const int kLateHandlers = hold_across_fork<Mutex, long_lock>();
  ASSERT_EQ(kLateHandlers, 0);
  Gate locked;
  const Thread holder(runtime(), [&] {
    const std::lock_guard lock(long_lock);
    locked.arrive();
    poll_until([] { return has_waiter(&long_lock); });
  });
  locked.wait();
  in_child([&] { EXPECT_EQ(runtime().collect().status, CollectResult::Status::done); });
}

FTGC_SUITE_IN(ForkWithWorkers, Mode::stw);

TEST_P(ForkWithWorkers, TheChildCollectsALargeHeapAlone) {
  restart({.automatic = false, .workers = 4});
  const Ref<Node> live = make_chain(320'000);
  runtime().collect();
  expect_child_works(runtime());
  make_ring(3);
  EXPECT_EQ(runtime().collect().collected, 3U);
}

}  // namespace
}  // namespace ftgc::test
