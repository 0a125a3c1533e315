#include <ftgc/ftgc_c.h>

#include <algorithm>
#include <atomic>
#include <thread>

#include "gc/counts/requests.h"
#include "tests/gc/backends/recorder.h"
#include "tests/support/every_route.h"
#include "tests/support/handshake.h"
#include "tests/support/probes.h"

namespace ftgc::test {
namespace {

constexpr long kLongChain = 50'000;

FTGC_SUITE(DropLater);
FTGC_ROUTE_SUITE(DropLaterByRoute);

TEST_P(DropLaterByRoute, DestroysNothingAtOnceAndAllInTheEnd) {
  drop_later(make_chain(100));
  drop_later(make_ring(10));
  drop_later(Ref<Node>());
  ftgc_decref_later(nullptr);
  Ref<Node> for_c = make_chain(5);
  ftgc_decref_later(detail::Access::take(for_c));
  EXPECT_EQ(Counted::alive(), 115);
  EXPECT_TRUE(leaves_nothing());
}

TEST_P(DropLater, DropsOneReferenceOnly) {
  const Ref<Node> kept = make_chain(3);
  drop_later(kept);
  runtime().collect();
  EXPECT_EQ(ref_count(*kept), 1U);
  EXPECT_EQ(Counted::alive(), 3);
}

TEST_P(DropLater, EachStepDestroysAPart) {
  const auto wide = [] {
    const auto list = make<List<>>();
    for (long i = 0; i < kLongChain; ++i) list->push(make<Leaf>());
    return list;
  };
  for (const bool is_wide : {false, true}) {
    drop_later(is_wide ? Ref<Object>(wide()) : make_chain(kLongChain));
    for (bool more = true; more;) {
      const long before = Counted::alive();
      more = runtime().collect_step().status == CollectResult::Status::more;
      EXPECT_LE(before - Counted::alive(), kLongChain / 2);
    }
    EXPECT_EQ(Counted::alive(), 0);
  }
}

TEST_P(DropLater, OnePassOfStepsAlsoFreesTheCyclesThatItLetsGo) {
  Ref<Node> ring = make_ring(10);
  runtime().collect();
  drop_later(std::move(ring));
  step_through_pass(runtime());
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(DropLater, AHostThatCallsItBeforeEachStepStillEndsAPass) {
  make_ring(10);
  cli::make_all_old(runtime());
  for (int steps = 0; steps < 200; ++steps) {
    drop_later(make<Leaf>());
    runtime().collect_step();
  }
  EXPECT_EQ(runtime().stats().collected, 10U);
}

TEST_P(DropLater, AHostThatKeepsCallingItStillHasItsCyclesCollected) {
  restart({.thresholds = Thresholds{100, 2, 2}, .soft_heap_limit = 1, .background_thread = false});
  std::vector<Ref<Node>> slots(200);
  long peak = 0;
  for (std::size_t round = 0; round < 6000; ++round) {
    drop_later(make<Leaf>());
    slots[round % slots.size()] = make_ring(10);
    peak = std::max(peak, Counted::alive());
  }
  EXPECT_LT(peak, 20'000);
}

TEST_P(DropLater, CollectFinishesWhatDestructorsHandOverInTheirTurn) {
  Ref<Node> head;
  for (int i = 0; i < 10; ++i) {
    head = make<Dying>([next = std::move(head)]() mutable { drop_later(std::move(next)); });
  }
  make_ring(1)->right = std::move(head);
  runtime().collect();
  EXPECT_EQ(Counted::alive(), 0);
}

// Each destructor waits until the other thread has handed over one more.
TEST_P(DropLater, CollectEndsWhileAnotherThreadKeepsCallingIt) {
  constexpr int kMost = 100;
  std::vector<Ref<Dying>> supply;
  const auto hand_over_next = [&] {
    if (supply.empty()) return;
    Ref<Dying> next = std::move(supply.back());
    supply.pop_back();
    Thread([&] { drop_later(std::move(next)); }).join();
  };
  for (int i = 0; i < kMost; ++i) supply.push_back(make<Dying>(hand_over_next));
  hand_over_next();
  runtime().collect();
  EXPECT_GT(supply.size(), kMost / 2);
  while (Counted::alive() != 0) runtime().collect();
}

// A weak reference makes the last drop go through the queue of the thread that made the object.
TEST_P(DropLater, TheOwnerIsNotLeftToDestroyItAllAtASafepoint) {
  Ref<Node> chain = make_chain(kLongChain);
  const WeakRef<Node> weak(chain);
  drop_later(std::move(chain));
  Gate stepped;
  const Thread stepper(runtime(), [&] {
    runtime().collect_step();
    stepped.arrive();
  });
  stepped.poll();
  safepoint();
  // A step of `stw` goes on to a full collection.
  if (mode_under_test() != Mode::stw) {
    EXPECT_GT(Counted::alive(), kLongChain / 2);
  }
  step_through_pass(runtime());
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(DropLater, AnyThreadMayCallItBeforeOrAfterTheShutdown) {
  Ref<Node> before = make_chain(10);
  Ref<Node> after = make_chain(3);
  const Root<Node> no_leak = after;
  Thread([&] { drop_later(std::move(before)); }).join();
  EXPECT_EQ(Counted::alive(), 13);
  stop();
  EXPECT_EQ(Counted::alive(), 3);
  drop_later(std::move(after));
  EXPECT_EQ(ref_count(*no_leak), 1U);
}

TEST_P(DropLater, WhatWaitsIsNoReasonToFailAtTheHeapLimit) {
  constexpr std::size_t kMiB = std::size_t{1} << 20U;
  restart({.automatic = false, .heap_limit = 8 * kMiB});
  for (int i = 0; i < 20; ++i) drop_later(make_blob(kMiB));
  EXPECT_LE(Counted::alive(), 8);
}

TEST_P(DropLater, AllocationKeepsUpWithIt) {
  restart({.soft_heap_limit = 1});
  long peak = 0;
  for (int i = 0; i < 100; ++i) {
    drop_later(make_chain(1000));
    peak = std::max(peak, Counted::alive());
  }
  EXPECT_LT(peak, 50'000);
}

TEST_P(DropLater, AThreadThatIsNotAttachedIsHeldUpToo) {
  struct Slow : Node {
    ~Slow() { compute_for(std::chrono::microseconds(100)); }
    ExternalBytes declared{std::size_t{128} << 10U};
  };
  restart({});
  const Detach outside;
  constexpr long kMade = 4000;
  long most = 0;
  for (long made = 0; made < kMade; ++made) {
    compute_for(std::chrono::microseconds(20));
    drop_later(make<Slow>());
    most = std::max(most, Counted::alive());
  }
  EXPECT_LT(most, kMade / 2);
  take_diagnostics();  // a machine that keeps the collector from a core may bring one
}

FTGC_SUITE_IN(DropLaterInSlices, Mode::concurrent);

TEST_P(DropLaterInSlices, NeedsNothingOfTheMaker) {
  Ref<Node> chain = make_chain(kLongChain);
  std::vector<WeakRef<Node>> weak;
  for (Ref<Node> node = chain; node; node = node->left) weak.emplace_back(node);
  drop_later(std::move(chain));
  std::jthread([&] { step_through_pass(runtime()); }).join();
  EXPECT_EQ(Counted::alive(), 0);
}

FTGC_SUITE_IN(DropLaterInBackground, Mode::concurrent);

TEST_P(DropLaterInBackground, NeedsNoAllocationOrStep) {
  restart({});
  drop_later(make_chain(1000));
  poll_until([] { return Counted::alive() == 0; });
  EXPECT_EQ(runtime().stats().generations[2].collections, 0U);
}

}  // namespace
}  // namespace ftgc::test
