// A FinalizerThread that falls behind.
#include <atomic>
#include <chrono>

#include "tests/hosts/support.h"

namespace ftgc::test {
namespace {

FTGC_SUITE(SlowFinalizerThread);

constexpr int kBacklogMebibytes = 128;

void drop_finalizable_mebibyte(std::atomic<int>& finalized) {
  looped(with_finalizer([&] { ++finalized; }))->left = make<Heavy>();
}

// The chosen thread never calls `run`, but it reaches safepoints.
TEST_P(SlowFinalizerThread, HoldsTheOthersBack) {
  restart({.watchdog = std::chrono::hours(1), .background_thread = false});
  std::atomic<int> finalized = 0;
  int most_waiting = 0;
  {
    const FinalizerThread here(runtime());
    Gate done;
    const Thread producer(runtime(), [&] {
      for (int made = 1; made <= kBacklogMebibytes; ++made) {
        drop_finalizable_mebibyte(finalized);
        most_waiting = std::max(most_waiting, made - finalized);
      }
      done.arrive();
    });
    done.poll();
  }
  EXPECT_LT(most_waiting, kBacklogMebibytes / 2);
  runtime().collect();
  EXPECT_EQ(finalized, kBacklogMebibytes);
}

TEST_P(SlowFinalizerThread, ThatWaitsForTheOthersIsReportedAndPassed) {
  restart({.watchdog = std::chrono::milliseconds(1), .background_thread = false});
  std::atomic<int> finalized = 0;
  FinalizerThread here(runtime());
  on_threads(1, [&](int) {
    for (int i = 0; i < kBacklogMebibytes; ++i) drop_finalizable_mebibyte(finalized);
    runtime().collect();
  });
  std::vector<Diagnostic> reports = take_diagnostics();
  EXPECT_EQ(finalized, 0);
  EXPECT_EQ(here.run(), std::size_t{kBacklogMebibytes});
  std::erase_if(reports, [](auto& each) { return each.kind == Diagnostic::Kind::late_thread; });
  EXPECT_EQ(reports.size(), 1U);
  EXPECT_TRUE(mentions(text_of(reports, Diagnostic::Kind::stalled), "FinalizerThread"));
}

TEST_P(SlowFinalizerThread, IsMadeToRunAtTheHeapLimit) {
  restart({.heap_limit = std::size_t{6} << 20U, .watchdog = std::chrono::hours(1)});
  std::atomic<int> finalized = 0;
  {
    const FinalizerThread here(runtime());
    Gate done;
    const Thread producer(runtime(), [&] {
      for (int i = 0; i < 30; ++i) EXPECT_NO_THROW(drop_finalizable_mebibyte(finalized));
      done.arrive();
    });
    done.poll();
  }
  runtime().collect();
  EXPECT_EQ(finalized, 30);
}

}  // namespace
}  // namespace ftgc::test
