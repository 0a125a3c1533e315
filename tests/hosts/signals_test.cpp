// The threads that ftgc starts take none of the host's signals.
#include <sched.h>

#include <csignal>
#include <fstream>
#include <set>
#include <string>

#include "tests/hazards/process.h"
#include "tests/hosts/support.h"

namespace ftgc::test {
namespace {

FTGC_SUITE_IN(SignalsOfTheScan, Mode::concurrent);
FTGC_SUITE_IN(SignalsOfWorkers, Mode::stw);

bool blocks(const std::string& task, int signal) {
  std::ifstream status("/proc/" + task + "/status");
  for (std::string word; status >> word && word != "SigBlk:";) {
  }
  unsigned long long mask = 0;
  status >> std::hex >> mask;
  return ((mask >> (signal - 1)) & 1U) != 0;
}

// Returns how many threads `work` started.
int expect_new_threads_to_block_signals(const Action& work) {
  std::thread([] {}).join();  // a sanitizer starts its own with the first
  const std::set<std::string> before = running_threads();
  work();
  int started = 0;
  for (const std::string& id : running_threads()) {
    if (before.contains(id)) continue;
    ++started;
    for (const int signal : {SIGINT, SIGTERM, SIGCHLD, SIGALRM, SIGUSR1, SIGRTMIN}) {
      EXPECT_TRUE(blocks("self/task/" + id, signal)) << signal;
      EXPECT_FALSE(blocks("thread-self", signal)) << signal;
    }
  }
  return started;
}

TEST_P(SignalsOfTheScan, AreBlocked) {
  make_ring(2);
  cli::make_all_old(runtime());
  const auto scan = [&] { cli::collect_by(runtime(), Route::automatic); };
  EXPECT_EQ(expect_new_threads_to_block_signals(scan), 1);
}

TEST_P(SignalsOfWorkers, AreBlocked) {
  cpu_set_t cores;
  ASSERT_EQ(sched_getaffinity(0, sizeof cores, &cores), 0);
  if (CPU_COUNT(&cores) == 1) GTEST_SKIP() << "workers need a second core";
  const Ref<Node> enough_for_workers = make_chain(310'000);
  const int started = expect_new_threads_to_block_signals([&] { runtime().collect(); });
  // They last as long as the process, so a repeat of the test starts none.
  static int ever_started = 0;
  EXPECT_GT(ever_started += started, 0);
}

}  // namespace
}  // namespace ftgc::test
