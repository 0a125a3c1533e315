// The host chooses when collection work runs, and where finalizers do.
#include <thread>

#include "tests/cpython/support.h"

namespace ftgc::test {
namespace {

FTGC_SUITE(Stepping);
FTGC_SUITE_IN(SmallSteps, Mode::gil_incremental, Mode::concurrent);
FTGC_SUITE(FinalizerThreads);

Objects make_old_rings(Runtime& runtime, std::size_t count) {
  Objects rings(count);
  for (auto& ring : rings) ring = make_ring(10);
  runtime.collect();
  return rings;
}

std::size_t total_collected(const std::vector<CollectResult>& steps) {
  std::size_t total = 0;
  for (const CollectResult& step : steps) total += step.collected;
  return total;
}

TEST_P(Stepping, OnePassFindsYoungAndOldGarbageWhileDisabled) {
  for (const bool background_thread : {false, true}) {
    restart({.automatic = false, .background_thread = background_thread});
    Objects rings = make_old_rings(runtime(), 100);
    for (int pass = 0; pass < 2; ++pass) {
      rings.resize(rings.size() - 40);
      make_ring(7);
      const auto steps = step_through(runtime());
      EXPECT_EQ(steps.back().status, Status::done);
      EXPECT_EQ(total_collected(steps), 407U);
      EXPECT_EQ(Counted::alive(), 10 * std::ssize(rings));
    }
    EXPECT_FALSE(runtime().is_enabled());
  }
}

TEST_P(Stepping, SparesWhatTheHostMovesBetweenSteps) {
  restart({.automatic = false, .background_thread = false});
  const Objects rings = make_old_rings(runtime(), 2000);
  const auto home = [&](std::size_t step) -> Field<Object>& {
    return static_ref_cast<Node>(rings[step * 997 % rings.size()])->other;
  };
  home(0) = make_ring(5);
  for (std::size_t step = 0, passes = 0; passes < 2; ++step) {
    if (runtime().collect_step().status == Status::done) ++passes;
    home(step + 1) = std::move(home(step));
  }
  EXPECT_EQ(Counted::alive(), 20'005);
}

TEST_P(Stepping, DoesNothingWhereCollectionIsNotAllowed) {
  int looks = 0;
  const auto look = [&] {
    ++looks;
    EXPECT_EQ(runtime().collect_step().status, Status::skipped);
  };
  looped(make_finalizing(look));
  {
    const NoCollect scope;
    look();
  }
  runtime().collect();
  EXPECT_EQ(looks, 2);
}

TEST_P(SmallSteps, EachTakeAFractionOfALargeHeap) {
  restart({.automatic = false, .background_thread = false});
  make_old_rings(runtime(), 8000);
  const auto steps = step_through(runtime());
  EXPECT_EQ(total_collected(steps), 80'000U);
  EXPECT_LE(std::ranges::max(steps, {}, &CollectResult::collected).collected, 20'000U);
}

TEST_P(FinalizerThreads, RunTheFinalizersAndCallbacksOfOthersCollections) {
  FinalizerThread here(runtime());
  std::vector<std::thread::id> ran_on;
  const auto note = [&] { ran_on.push_back(std::this_thread::get_id()); };
  looped(make<Finalizing>([&](Finalizing& self) {
    EXPECT_EQ(self.left.get(), &self);
    note();
  }));
  const WeakRef<Node> weak(make_ring(1), note);
  make_ring(3);
  on_threads(1, [&](int) { EXPECT_EQ(runtime().collect().collected, 3U); });
  EXPECT_TRUE(ran_on.empty());
  EXPECT_EQ(Counted::alive(), 2);
  EXPECT_EQ(here.run(), 2U);
  EXPECT_EQ(here.run(), 0U);
  EXPECT_EQ(ran_on, std::vector(2, std::this_thread::get_id()));
  on_threads(1, [&](int) { runtime().collect(); });
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(FinalizerThreads, KeepTheOrderOfCallbacksFinalizersAndDestructors) {
  struct Logging : Node {
    explicit Logging(std::string& its_log) : log(its_log) {}
    ~Logging() { log += 'D'; }
    std::string& log;
  };
  FinalizerThread here(runtime());
  std::string log;
  const auto callback = [&] { log += 'c'; };
  const auto finalizing = [&] {
    return make<Finalizing>([&](Finalizing& self) { log += self.left && self.right ? 'f' : '?'; });
  };
  std::vector<WeakRef<Node>> weak;
  {
    // Two finalizers in a cycle, which holds one object and is held by another dead cycle.
    const Ref<Node> first = finalizing();
    first->left = finalizing();
    first->left->left = first;
    first->right = first->left->right = make<Logging>(log);
    looped(make<Logging>(log))->right = first;
    weak.emplace_back(first->right, callback);
    // And a cycle that has only a callback to wait for.
    weak.emplace_back(looped(make<Logging>(log)), callback);
  }
  on_threads(1, [&](int) {
    runtime().collect();
    runtime().collect();
  });
  EXPECT_EQ(log, "");
  EXPECT_TRUE(weak[0].expired() && weak[1].expired());
  EXPECT_EQ(here.run(), 4U);
  EXPECT_EQ(log, "ccff");
  on_threads(1, [&](int) { runtime().collect(); });
  EXPECT_EQ(log, "ccffDDD");
}

TEST_P(FinalizerThreads, RunWhatIsWaitingWhenTheyCollectOrEnd) {
  int finalized = 0;
  const auto leave_one_waiting = [&] {
    looped(make_finalizing([&] { ++finalized; }));
    on_threads(1, [&](int) { runtime().collect(); });
  };
  {
    const FinalizerThread here(runtime());
    leave_one_waiting();
    runtime().collect();
    EXPECT_EQ(finalized, 1);
    leave_one_waiting();
    EXPECT_EQ(finalized, 1);
  }
  EXPECT_EQ(finalized, 2);
  leave_one_waiting();
  EXPECT_EQ(finalized, 3);
}

TEST_P(FinalizerThreads, AreOneAtATimeAndBelongToTheirThread) {
  FinalizerThread here(runtime());
  EXPECT_THROW(FinalizerThread{runtime()}, Error);
  on_threads(1, [&](int) { EXPECT_THROW(here.run(), Error); });
}

}  // namespace
}  // namespace ftgc::test
