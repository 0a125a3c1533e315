// What brings a collection besides the growth of the heap, and what must not.
#include <algorithm>
#include <atomic>
#include <chrono>
#include <memory>
#include <new>
#include <string>
#include <thread>
#include <vector>

#include "tests/support/every_mode.h"
#include "tests/support/probes.h"

namespace ftgc::test {
namespace {

using namespace std::chrono_literals;
using Reason = CollectionEvent::Reason;

class Triggers : public EveryMode {
 protected:
  static constexpr std::size_t kLimit = std::size_t{8} << 20U;

  struct Passes : Listener {
    void on_stop(const CollectionEvent& event) override {
      if (event.kind == CollectionEvent::Kind::full) ++full;
      if (event.reason == Reason::timer) ++timed;
      if (event.reason == Reason::process_growth) ++for_growth;
    }
    std::atomic<long> full;
    std::atomic<long> timed;
    std::atomic<long> for_growth;
  };

  std::shared_ptr<Passes> listen() {
    auto passes = std::make_shared<Passes>();
    runtime().add_listener(passes);
    return passes;
  }
  std::uint64_t passes_since(const Passes& passes) {
    return static_cast<std::uint64_t>(passes.full.load()) + runtime().stats().scans;
  }

  // Leaves a dead cycle among the old objects, by a move, which no decrement barrier sees.
  WeakRef<Node> leave_old_garbage(Options options = {}) {
    options.collection_interval = 5ms;
    restart_with_every_trigger(std::move(options));
    Ref<Node> head = make_chain(100);
    runtime().collect();
    Node* last = head.get();
    while (last->left) last = last->left.get();
    WeakRef<Node> old(head);
    last->right = std::move(head);
    return old;
  }
};
FTGC_IN_EVERY_MODE(Triggers);

struct Plain : Object {
  Field<Plain> self;
  using Edges = ftgc::Edges<&Plain::self>;
};

// In each of these, a host that never got its collection would run into the suite's time limit.

TEST_P(Triggers, TimeCollectsWhileTemporariesDieByCounting) {
  leave_old_garbage({.background_thread = false});
  while (Counted::alive() != 0) make<Leaf>();
  EXPECT_EQ(runtime().stats().collected, 100U);
}

TEST_P(Triggers, TimeCollectsWhileTheHostOnlyPassesSafepoints) {
  for (const bool host_threads_only : {false, true}) {
    leave_old_garbage({.host_threads_only = host_threads_only});
    const auto passes = listen();
    while (Counted::alive() != 0) safepoint();
    stop();
    EXPECT_GT(passes->timed, 0);
  }
}

TEST_P(Triggers, TimeCollectsWhileOnlyYoungCyclesDie) {
  leave_old_garbage({.background_thread = false});

  while (Counted::alive() != 0) {
    const Ref<Plain> cycle = make<Plain>();
    cycle->self = cycle;
  }
  EXPECT_GE(runtime().stats().collected, 100U);
}

TEST_P(Triggers, TimeCollectsNothingWhileDisabled) {
  leave_old_garbage({.automatic = false});
  const auto passes = listen();
  for (const auto end = std::chrono::steady_clock::now() + 30ms;
       std::chrono::steady_clock::now() < end; safepoint()) {
    const Detach idle;
  }
  EXPECT_EQ(Counted::alive(), 100);
  runtime().enable();
  while (Counted::alive() != 0) safepoint();
}

FTGC_SUITE_IN(IdleHost, Mode::concurrent);

// Each pass begins with one.
struct YoungCollections : Listener {
  void on_start(const CollectionEvent& event) override {
    if (event.kind == CollectionEvent::Kind::young) ++count;
  }
  std::atomic<int> count;
};

TEST_P(IdleHost, HasTimedPassesOnTheBackgroundThreadUntilOneFindsNothing) {
  restart_with_every_trigger({.automatic = false, .collection_interval = 5ms});
  const auto passes = std::make_shared<YoungCollections>();
  runtime().add_listener(passes);
  const Ref<Node> live = make<Node>();
  Ref<Node> registered = make_ring(10);
  looped(make<Dying>([&] { registered = nullptr; }));
  {
    const Detach idle;
    runtime().enable();
    while (Counted::alive() != 1) std::this_thread::yield();
    std::this_thread::sleep_for(100ms);
  }
  EXPECT_LE(passes->count, 3);
}

struct Request : Node {
  std::string body = std::string(std::size_t{64} << 10U, 'x');
};

TEST_P(Triggers, GarbageThatOwnsMemoryFromMallocIsCollected) {
  restart_with_every_trigger(
      {.thresholds = Thresholds{1'000'000, 10, 10}, .pause_goal = 1s, .collection_interval = {}});
  const auto passes = listen();
  // With those options no young collection comes first.
  // The process must grow by a share of its size, and may first use up what malloc has kept.
  for (int made = 0; made < 30'000 && passes->for_growth == 0; ++made) {
    looped(make<Request>());
  }
  EXPECT_GT(passes->for_growth, 0);
}

TEST_P(Triggers, ATemporaryBufferBringsFewPasses) {
  restart({.background_thread = false});
  const Root<Node> live = make_chain(1000);
  const auto passes = listen();
  for (int request = 0; request < 40; ++request) {
    const ExternalBytes buffer(std::size_t{64} << 20U);
    make_chain(5000);
  }
  EXPECT_LE(passes_since(*passes), 3U);
}

struct Renewing : Object {
  static inline bool renews;
  static inline std::size_t finalized;
  static void start() {
    const Ref<Renewing> watcher = make<Renewing>();
    watcher->self = watcher;
  }
  void finalize() {
    ++finalized;
    if (renews) start();
  }
  Field<Renewing> self;
  using Edges = ftgc::Edges<&Renewing::self>;
};

TEST_P(Triggers, FinalizersThatMakeCyclesDoNotBringACollectionAtEachMake) {
  constexpr std::size_t kWatchers = 10'000;
  restart({.thresholds = Thresholds{1000, 10, 10}, .background_thread = false});
  Renewing::renews = true;
  Renewing::finalized = 0;
  {
    const NoCollect all_at_once;
    for (std::size_t made = 0; made < kWatchers; ++made) Renewing::start();
  }
  for (std::size_t made = 0; made < 5 * kWatchers && Renewing::finalized < 20 * kWatchers; ++made) {
    make_ring(2);
  }
  Renewing::renews = false;
  EXPECT_LT(Renewing::finalized, 10 * kWatchers);
}

TEST_P(Triggers, FinalizersThatEachMakeACycleOnceKeepGarbageBounded) {
  restart({.thresholds = Thresholds{1000, 10, 10}, .background_thread = false});
  long peak = 0;
  for (int made = 0; made < 100'000; ++made) {
    looped(make<Finalizing>([](Finalizing&) { make_ring(2); }));
    peak = std::max(peak, Counted::alive());
  }
  // In `concurrent` those cycles wait for a pass, which begins after about 35,000 of their objects.
  EXPECT_LT(peak, mode_under_test() == Mode::concurrent ? 80'000 : 10'000);
}

// Reports its edges by hand, so that the test can count how often they are read.
struct Table : Object {
  void traverse(Visitor& visit) {
    ++readings;
    for (Field<Leaf>& leaf : leaves) visit(leaf);
  }
  std::vector<Field<Leaf>> leaves;
  long readings = 0;
};

TEST_P(Triggers, ALargeTableOfLeavesIsReadInProportionToItsSize) {
  restart({.thresholds = Thresholds{200, 10, 10}, .background_thread = false});
  constexpr std::size_t kLeaves = 200'000;
  const Root<Table> table = make<Table>();
  table->leaves.reserve(kLeaves);
  for (std::size_t made = 0; made < kLeaves; ++made) table->leaves.emplace_back(make<Leaf>());
  runtime().collect();
  table->readings = 0;
  drop_rings(kLeaves / 4);
  EXPECT_LT(table->readings, 30);
}

TEST_P(Triggers, ASlowLeakAtTheHeapLimitFailsAfterFewFullCollections) {
  restart({.heap_limit = kLimit / 2, .background_thread = false});
  Root<Node> leaked = make_chain(
      kLimit / 2 / 100 * 97 /
      (detail::round_to_block(sizeof(Node)) + (has_single_lock() ? sizeof(detail::Links) : 0)));
  runtime().collect();
  const auto passes = listen();
  EXPECT_THROW(
      for (;;) {
        make_ring(50);
        leaked = make_chain(1, leaked);
      },
      std::bad_alloc);
  // With no young collections and no refusal, it would take some hundreds.
  EXPECT_LE(passes->full, 40);
  EXPECT_GT(runtime().stats().heap_bytes, kLimit / 2 / 100 * 98);
}

TEST_P(Triggers, BothLimitsCanChangeWhileTheHostRuns) {
  restart({.thresholds = Thresholds{1'000'000, 10, 10}, .background_thread = false});
  const Ref<Blob> live = make_blob(kLimit / 2);
  runtime().set_heap_limit(kLimit / 4);
  EXPECT_EQ(runtime().heap_limit(), kLimit / 4);
  EXPECT_THROW(make<Node>(), std::bad_alloc);
  runtime().set_heap_limit(0);
  EXPECT_TRUE(make_blob(2 * kLimit));

  runtime().collect();
  runtime().set_soft_heap_limit(kLimit);
  EXPECT_EQ(runtime().soft_heap_limit(), kLimit);
  std::size_t peak = 0;
  for (int made = 0; made < 200; ++made) {
    looped(make_blob(kLimit / 64));
    peak = std::max(peak, runtime().stats().heap_bytes);
  }
  EXPECT_LT(peak, kLimit / 8 * 9);
}

// Each takes a tenth of the pause goal at least, so no slice can hold many.
struct Slow : Node {
  static inline std::atomic<long> destroyed;
  ~Slow() {
    ++destroyed;
    const auto end = std::chrono::steady_clock::now() + Options{}.pause_goal / 10;
    while (std::chrono::steady_clock::now() < end) {
    }
  }
};

TEST_P(Triggers, TimeCollectsBesideYoungGarbageThatIsSlowToDestroy) {
  const WeakRef<Node> old = leave_old_garbage({.thresholds = Thresholds{100, 10, 10}});
  while (!old.expired()) looped(make<Slow>());
  EXPECT_EQ(old.lock(), nullptr);
}

TEST_P(Triggers, SlowDestructorsDoNotLetDropLaterPileUp) {
  restart({.thresholds = Thresholds{100, 10, 10}});
  long peak = 0;
  for (int chains = 0; chains < 200; ++chains) {
    Ref<Node> chain;
    for (int made = 0; made < 100; ++made) {
      const Ref<Slow> link = make<Slow>();
      link->left = std::exchange(chain, link);
    }
    drop_later(std::move(chain));
    peak = std::max(peak, Counted::alive());
  }
  EXPECT_LT(peak, 10'000);
}

TEST_P(Triggers, ASliceOfSlowDestructorsEndsOnTime) {
  restart({.background_thread = false});
  Ref<Node> chain;
  for (int made = 0; made < 1000; ++made) {
    const Ref<Slow> link = make<Slow>();
    link->left = std::exchange(chain, link);
  }
  drop_later(std::move(chain));
  std::vector<Ref<Leaf>> growth;
  long most = 0;
  while (Counted::alive() > static_cast<long>(growth.size())) {
    Slow::destroyed = 0;
    growth.push_back(make<Leaf>());
    most = std::max(most, Slow::destroyed.load());
  }
  EXPECT_LE(most, 20);
}

}  // namespace
}  // namespace ftgc::test
