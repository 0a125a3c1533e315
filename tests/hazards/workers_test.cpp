// The collector's worker threads, beside a host's own.

#include <algorithm>
#include <atomic>
#include <cstdlib>
#include <set>
#include <string>

#include "tests/hazards/process.h"
#include "tests/hazards/tbb_host.h"
#include "tests/support/every_mode.h"
#include "tests/support/handshake.h"
#include "tests/support/probes.h"

namespace ftgc::test {
namespace {

FTGC_SUITE_IN(Workers, Mode::stw, Mode::concurrent);

constexpr std::size_t kLargeEnoughToShare = 320'000;

TEST_P(Workers, ACollectionFinishesWhileTheHostHoldsEveryTbbThread) {
  restart({.automatic = false, .workers = 4});
  const Ref<Node> live = make_chain(kLargeEnoughToShare);
  make_ring(10);
  Gate all_running(tbb_threads());
  Gate collected;
  Thread host([&] {
    run_tbb_tasks(tbb_threads(), [&](int) {
      const Attach attach(runtime());
      all_running.arrive();
      collected.poll();
    });
  });
  all_running.wait();
  EXPECT_EQ(runtime().collect().collected, 10U);
  collected.arrive();
  EXPECT_EQ(length_of(live), kLargeEnoughToShare);
}

// A collector that ran one of the host's waiting tasks inside its pause would start it there.
TEST_P(Workers, ACollectionInsideATbbTaskRunsNoOtherTaskOfTheHost) {
  restart({.automatic = false, .workers = 4});
  const Ref<Node> live = make_chain(kLargeEnoughToShare);
  static thread_local bool in_task = false;
  {
    const Detach waiting;
    run_tbb_tasks(64, [&](int task) {
      EXPECT_FALSE(std::exchange(in_task, true));
      const Attach attach(runtime());
      make_ring(2);
      if (task == 0) runtime().collect();
      in_task = false;
    });
  }
  EXPECT_EQ(length_of(live), kLargeEnoughToShare);
  EXPECT_EQ(runtime().stats().collections, 1U);
}

TEST_P(Workers, ATinyHeapStartsNone) {
  stop();
  const auto threads_started = [] {
    Thread([] {}).join();  // a sanitizer starts a thread of its own with the first
    const std::set<std::string> before = running_threads();
    Runtime tiny(
        {.mode = GetParam(), .workers = 64, .background_thread = false, .read_environment = false});
    const Attach attach(tiny);
    drop_rings(100);
    tiny.collect();
    return std::ranges::includes(before, running_threads()) ? 0 : 1;
  };
  // In a new process, where no earlier test has started them.
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  EXPECT_EXIT(std::_Exit(threads_started()), testing::ExitedWithCode(0), "");
}

TEST_P(Workers, OneLongChainCostsManyWorkersNoMoreVisitsThanOne) {
  static std::atomic<long> visits;
  struct CountingLink : Node {
    void traverse(Visitor& visit) {
      visits.fetch_add(1, std::memory_order_relaxed);
      visit(left);
    }
  };
  const auto visits_with = [this](unsigned workers) {
    restart({.automatic = false, .workers = workers});
    Ref<Node> head;
    for (std::size_t i = 0; i < kLargeEnoughToShare; ++i) {
      Ref<Node> link = make<CountingLink>();
      link->left = std::exchange(head, link);
    }
    visits = 0;
    EXPECT_EQ(runtime().collect().collected, 0U);
    return visits.load();
  };
  const long alone = visits_with(1);
  EXPECT_LE(visits_with(16), alone + alone / 10);
}

}  // namespace
}  // namespace ftgc::test
