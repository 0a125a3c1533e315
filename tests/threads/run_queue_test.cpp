// Turns for busy threads that outnumber the cores.
#include "threads/run_queue.h"

#include <atomic>
#include <deque>
#include <thread>
#include <vector>

#include "tests/support/handshake.h"
#include "tests/support/internals.h"
#include "tests/support/probes.h"
#include "threads/system/scheduling.h"

namespace ftgc::test {
namespace {

using detail::run_queue;

class Turns : public EveryMode {
 protected:
  void SetUp() override {
    EveryMode::SetUp();
    run_queue.reset_in_child();
  }
  void TearDown() override {
    EveryMode::TearDown();
    run_queue.reset_in_child();
  }

  static void wait_for_collector_together(unsigned threads) {
    std::deque<detail::RunQueue::Waiter> waiters;
    for (unsigned each = 0; each < threads; ++each) waiters.emplace_back(this_mutator());
  }
};
INSTANTIATE_TEST_SUITE_P(, Turns, testing::Values(Mode::concurrent), mode_name);

TEST_P(Turns, BeginOnlyWhenMoreThreadsWaitThanThereAreCores) {
  wait_for_collector_together(detail::process_cores());
  EXPECT_FALSE(run_queue.is_in_use());
  wait_for_collector_together(detail::process_cores() + 1);
  EXPECT_TRUE(run_queue.is_in_use());
}

TEST_P(Turns, EndWhenTheThreadsThatHaveSlotsBlock) {
  wait_for_collector_together(detail::process_cores() + 1);
  const auto threads = static_cast<int>(detail::process_cores()) + 20;
  Gate all_have_run(threads);
  on_threads(threads, [&](int /*index*/) {
    run_queue.await_slot(this_mutator(), [] { return false; });
    all_have_run.arrive();
    all_have_run.block();
  });
  EXPECT_FALSE(run_queue.is_in_use());
}

TEST_P(Turns, ComeToEachThreadThoughNoneEverRests) {
  restart({});
  wait_for_collector_together(detail::process_cores() + 1);
  const auto threads = static_cast<int>(detail::process_cores()) + 6;
  std::atomic<int> unfinished = threads;
  on_threads(threads, [&](int /*index*/) {
    for (int rounds = 0; unfinished != 0; ++rounds) {
      drop_rings(1000);
      if (rounds == 10) --unfinished;
    }
  });
  EXPECT_TRUE(collects_everything(runtime()));
}

}  // namespace
}  // namespace ftgc::test
