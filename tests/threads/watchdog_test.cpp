// Attached threads that block: the watchdog, and the locks that need none.
#include <pthread.h>
#include <unistd.h>

#include <atomic>
#include <chrono>
#include <mutex>
#include <string>

#include "tests/support/every_mode.h"
#include "tests/support/handshake.h"
#include "tests/support/probes.h"

namespace ftgc::test {
namespace {

struct Traced : Object {
  void traverse(Visitor& /*visit*/) {}
};

class Watchdog : public testing::TestWithParam<Mode> {
 protected:
  // Runs `block` on an attached thread, which calls `blocked` and stays until `named_` opens, and
  // returns what the watchdog said of that thread.
  template <class Block>
  std::string report_on(Block block) {
    std::string report;
    std::mutex report_mutex;
    const auto listen = [&](const Diagnostic& diagnostic) {
      EXPECT_EQ(diagnostic.kind, Diagnostic::Kind::late_thread);
      if (late_id_ == 0 || !mentions(diagnostic.message, std::to_string(late_id_))) return;
      // Before or after `block`, the thread may lose its core inside ftgc, and is named for that.
      if (mentions(diagnostic.message, "has not left ftgc")) return;
      const std::lock_guard lock(report_mutex);
      report = diagnostic.message;
      named_.arrive();
    };
    Runtime runtime({.mode = GetParam(),
                     .watchdog = std::chrono::milliseconds(1),
                     .read_environment = false,
                     .on_diagnostic = listen});
    Gate attached;
    Thread late(runtime, [&] {
      pthread_setname_np(pthread_self(), "straggler");
      late_id_ = gettid();
      const Ref<Traced> needs_its_safepoint = make<Traced>();
      attached.arrive();
      block();
    });
    attached.wait();
    EXPECT_EQ(runtime.collect().status, CollectResult::Status::done);
    late.join();
    const std::lock_guard lock(report_mutex);
    return report;
  }

  static bool has_single_lock() { return GetParam() < Mode::stw; }

  Gate named_;

 private:
  std::atomic<pid_t> late_id_ = 0;
};
FTGC_IN_EVERY_MODE(Watchdog);

TEST_P(Watchdog, NamesAThreadBlockedInAStandardMutexAndTheCure) {
  std::mutex mutex;
  Gate holding;
  const Thread holder([&] {
    const std::lock_guard lock(mutex);
    holding.arrive();
    named_.block();
  });
  holding.wait();
  const std::string report = report_on([&] { const std::lock_guard lock(mutex); });
  EXPECT_TRUE(mentions(report, "straggler"));
  EXPECT_TRUE(mentions(report, "ftgc::Detach"));
  EXPECT_TRUE(mentions(report, has_single_lock() ? "ftgc::Mutex" : "Traced"));
}

TEST_P(Watchdog, NamesAThreadThatSpinsWithNoSafepoint) {
  const std::string report = report_on([&] {
    while (!named_.is_open()) std::this_thread::yield();
  });
  EXPECT_TRUE(mentions(report, "safepoint"));
}

// std::call_once stands for a function-local static, which could be tried only once a process.
TEST_P(Watchdog, NamesAThreadThatWaitsForAnInitialiserAndTheCure) {
  std::once_flag once;
  Gate initialising;
  const Thread first([&] {
    std::call_once(once, [&] {
      initialising.arrive();
      named_.block();
    });
  });
  initialising.wait();
  EXPECT_TRUE(mentions(report_on([&] { std::call_once(once, [] {}); }),
                       has_single_lock() ? "ftgc::OnceFlag" : "ftgc::Detach"));
}

FTGC_SUITE(Blocking);

TEST_P(Blocking, NoPauseWaitsForAThreadParkedOnAMutex) {
  Mutex mutex;
  std::unique_lock lock(mutex);
  const Thread waiter(runtime(), [&] { const std::lock_guard wanted(mutex); });
  poll_until([&] { return has_waiter(&mutex); });
  make_ring(2);
  EXPECT_EQ(runtime().collect().collected, 2U);
  lock.unlock();
}

TEST_P(Blocking, AnInitialiserMayCollectWhileAnotherThreadWaitsForItsOnceFlag) {
  OnceFlag once;
  Ref<Node> global;
  std::optional<Thread> waiter;
  once.call([&] {
    waiter.emplace(runtime(), [&] {
      once.call([] { ADD_FAILURE() << "initialised twice"; });
      EXPECT_TRUE(global);
    });
    poll_until([&] { return has_waiter(&once); });  // its mutex comes first
    make_ring(2);
    EXPECT_EQ(runtime().collect().collected, 2U);
    global = make<Node>();
  });
}

}  // namespace
}  // namespace ftgc::test
