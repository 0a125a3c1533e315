// The order of weak callbacks, finalizers, clearing and destructors.

#include <functional>
#include <mutex>
#include <stdexcept>
#include <string>
#include <thread>
#include <vector>

#include "tests/support/every_route.h"
#include "tests/support/handshake.h"
#include "tests/support/probes.h"

namespace ftgc::test {
namespace {

FTGC_ROUTE_AND_AGE_SUITE(Destruction);

using Log = std::vector<std::string>;

struct Logging : Node {
  explicit Logging(Log& events) : log(events) {}
  void finalize() { log.emplace_back(left ? "finalize intact" : "finalize cleared"); }
  ~Logging() { log.emplace_back(left ? "destroy intact" : "destroy cleared"); }
  Log& log;
};

TEST_P(Destruction, AtZeroRunsTheFinalizerThenCallbacksThenTheDestructor) {
  Log log;
  Ref<Node> node = make<Logging>(log);
  node->left = make<Node>();
  const WeakRef<Node> weak(node, [&] { log.emplace_back("callback"); });
  node = nullptr;
  EXPECT_EQ(log, (Log{"finalize intact", "callback", "destroy intact"}));
}

TEST_P(Destruction, OfACycleRunsCallbacksThenEveryFinalizerThenClears) {
  Log log;
  Ref<Node> node = make<Logging>(log);
  node->left = make<Logging>(log);
  node->left->left = node;
  const WeakRef<Node> weak(node, [&] { log.emplace_back("callback"); });
  node = nullptr;
  EXPECT_EQ(collect().collected, 2U);
  ASSERT_EQ(log.size(), 5U);
  EXPECT_EQ(Log(log.begin(), log.begin() + 3),
            (Log{"callback", "finalize intact", "finalize intact"}));
  EXPECT_NE(std::ranges::find(log, "destroy cleared"), log.end());
}

TEST_P(Destruction, ClearsEveryWeakReferenceToACycleBeforeAnyHostCodeRuns) {
  std::vector<WeakRef<Node>> weak;
  int looks = 0;
  const auto look = [&] {
    ++looks;
    for (const WeakRef<Node>& each : weak) EXPECT_TRUE(each.expired());
  };
  {
    const Ref<Node> node = make<Finalizing>([&](Finalizing&) { look(); });
    node->left = make<Node>();
    node->left->left = node;
    weak = {{node, look}, {node->left, look}, node};
    EXPECT_EQ(weak[1].lock(), node->left);
  }
  EXPECT_EQ(collect().collected, 2U);
  EXPECT_EQ(looks, 3);
}

TEST_P(Destruction, CallsBackOnceForAllCopiesOfAWeakRefAndNeverOnceTheyHaveGone) {
  int calls = 0;
  Ref<Leaf> leaf = make<Leaf>();
  const WeakRef<Object> copy = WeakRef(leaf, [&] { ++calls; });
  const std::vector more(2, copy);
  WeakRef(leaf, [] { ADD_FAILURE() << "called with no WeakRef left"; }).reset();
  EXPECT_EQ(ref_count(*leaf), 1U);
  leaf = nullptr;
  EXPECT_EQ(calls, 1);
  EXPECT_TRUE(copy.expired() && more[1].expired() && WeakRef<Leaf>(leaf).expired());
}

struct Watcher : Object, Counted {
  Field<Watcher> self;
  WeakRef<Watcher> weak;
  using Edges = ftgc::Edges<&Watcher::self, &Watcher::weak>;
};

TEST_P(Destruction, DoesNotCallBackAWeakRefThatIsItselfGarbage) {
  {
    const Ref<Watcher> watcher = make<Watcher>();
    watcher->self = watcher;
    watcher->weak = {watcher, [] { ADD_FAILURE() << "called from garbage"; }};
  }
  EXPECT_TRUE(leaves_nothing());
}

TEST_P(Destruction, LetsACallbackDropItsOwnWeakRef) {
  for (const std::size_t ring : {0U, 2U}) {
    WeakRef<Node> weak;
    bool called = false;
    Ref<Node> target = ring == 0 ? make<Node>() : make_ring(ring);
    weak = {target, [&] {
              weak = nullptr;
              called = true;
            }};
    target = nullptr;
    EXPECT_TRUE(leaves_nothing());
    EXPECT_TRUE(called);
  }
}

TEST_P(Destruction, AtZeroIsUndoneByAFinalizerThatResurrectsButOnlyOnce) {
  Ref<Node> saved;
  int finalized = 0;
  Ref<Node> node = make<Finalizing>([&](Finalizing& self) {
    ++finalized;
    saved = Ref<Node>(&self);
  });
  const WeakRef<Node> weak(node);
  EXPECT_FALSE(is_finalized(*node));
  node = nullptr;
  ASSERT_TRUE(saved);
  EXPECT_TRUE(is_finalized(*saved) && is_tracked(*saved));
  EXPECT_EQ(weak.lock(), saved);
  saved = nullptr;
  EXPECT_EQ(finalized, 1);
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(Destruction, SparesWhatAFinalizerResurrectsAndNoMore) {
  for (const bool young_only : {true, false}) {
    Ref<Node> saved;
    int finalized = 0;
    {
      const Ref<Node> ring = make_ring(3);
      ring->right = make<Finalizing>([&](Finalizing& self) {
        ++finalized;
        saved = Ref<Node>(&self);
      });
      ring->right->left = make_ring(4);
    }
    EXPECT_EQ((young_only ? runtime().collect(0) : collect()).collected, 3U);
    EXPECT_EQ(length_of(saved->left), 4U);
    looped(std::exchange(saved, nullptr));
    EXPECT_EQ(collect().collected, 5U);
    EXPECT_EQ(finalized, 1);
  }
}

TEST_P(Destruction, SparesACycleThatAFinalizerHangsOnANewObject) {
  Ref<Node> keeper;
  looped(make<Finalizing>([&](Finalizing& self) {
    keeper = make<Node>();
    keeper->left = Ref<Node>(&self);
  }));
  EXPECT_EQ(collect().collected, 0U);
  EXPECT_EQ(keeper->left->other, keeper->left);
}

TEST_P(Destruction, SurvivesFinalizersThatTakeTheirCycleApart) {
  int finalized = 0;
  const auto unlink = [&](Finalizing& self) {
    self.left = nullptr;
    ++finalized;
  };
  {
    const Ref<Node> last = make<Finalizing>(unlink);
    last->left = last;
    for (int i = 0; i < 9; ++i) {
      const Ref<Node> node = make<Finalizing>(unlink);
      node->left = last->left;
      last->left = node;
    }
  }
  EXPECT_TRUE(leaves_nothing());
  EXPECT_EQ(finalized, 10);
}

TEST_P(Destruction, RunsNoHostCodeInAPause) {
  int ran = 0;
  const auto needs_another_thread = [&] { on_threads(1, [&](int) { ++ran; }); };
  Ref<Node> queued = make<Dying>(needs_another_thread);
  const WeakRef<Node> weak(looped(make<Dying>(needs_another_thread)), needs_another_thread);
  looped(make<Finalizing>([&](Finalizing&) { needs_another_thread(); }));
  std::jthread([&] { queued = nullptr; }).join();
  collect();
  EXPECT_EQ(ran, 4);
}

TEST_P(Destruction, LetsADestructorMakeObjectsButNotCollect) {
  const auto make_and_collect = [&] {
    make_ring(2);
    EXPECT_EQ(runtime().collect().status, CollectResult::Status::skipped);
    EXPECT_EQ(runtime().collect_step().status, CollectResult::Status::skipped);
  };
  make_chain(100, make<Dying>(make_and_collect));
  EXPECT_EQ(collect().collected, 2U);
}

// An object that calls `action` from its finalizer and its destructor, and has `weak` call it too.
Ref<Node> make_calling_thrice(const std::function<void()>& action, WeakRef<Node>& weak) {
  struct Calling : Dying {
    using Dying::Dying;
    void finalize() { action(); }
  };
  Ref<Node> node = make<Calling>(action);
  weak = {node, action};
  return node;
}

TEST_P(Destruction, LetsAllHostCodeMakeLockAndDetachButNotCollect) {
  const Ref<Leaf> shared = make<Leaf>();
  Mutex mutex;
  int calls = 0;
  const auto action = [&] {
    EXPECT_TRUE(make<Node>());
    const std::lock_guard lock(mutex);
    const CriticalSection section(*shared);
    EXPECT_EQ(runtime().collect().status, CollectResult::Status::skipped);
    EXPECT_EQ(runtime().collect_step().status, CollectResult::Status::skipped);
    const Detach blocking;
    ++calls;
  };
  WeakRef<Node> weak;
  make_calling_thrice(action, weak);
  EXPECT_EQ(calls, 3);

  Ref<Node> given = make_calling_thrice(action, weak);
  Thread([&] { given = nullptr; }).join();
  EXPECT_EQ(calls, 6) << "on a thread that is not attached";

  looped(make_calling_thrice(action, weak));
  collect();
  EXPECT_EQ(calls, 9);
}

TEST_P(Destruction, RunsOnTheThreadThatDropsOrCollects) {
  restart({.automatic = false, .background_thread = false});
  std::vector<std::thread::id> ran_on;
  const auto note = [&] { ran_on.push_back(std::this_thread::get_id()); };
  WeakRef<Node> to_held;
  WeakRef<Node> to_cycle;
  Ref<Node> held = make_calling_thrice(note, to_held);
  looped(make_calling_thrice(note, to_cycle));
  on_threads(1, [&](int) {
    held = nullptr;
    collect();
    EXPECT_EQ(ran_on, std::vector(6, std::this_thread::get_id()));
  });
}

TEST_P(Destruction, OfACycleLeavesItsEdgesIntactForACallback) {
  Ref<Node> ring = make_ring(3);
  int calls = 0;
  const WeakRef<Node> weak(ring, [&calls, first = ring.get()] {
    ++calls;
    EXPECT_EQ(first->left->left->left.get(), first);
  });
  ring = nullptr;
  EXPECT_EQ(collect().collected, 3U);
  EXPECT_EQ(calls, 1);
}

TEST_P(Destruction, OfACycleGoesOnAfterACallbackThrows) {
  Log log;
  const WeakRef<Node> weak(looped(make<Logging>(log)), [] { throw std::runtime_error("failed"); });
  EXPECT_EQ(collect().collected, 1U);
  EXPECT_EQ(log.size(), 2U);
  EXPECT_TRUE(mentions(text_of(take_diagnostics(), Diagnostic::Kind::host_exception), "failed"));
}

}  // namespace
}  // namespace ftgc::test
