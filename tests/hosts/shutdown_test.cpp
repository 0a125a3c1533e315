// ~Runtime while other threads go on making garbage.
#include <atomic>
#include <deque>

#include "tests/hosts/support.h"

namespace ftgc::test {
namespace {

FTGC_SUITE(ShutdownUnderLoad);

struct AtShutdown : Listener {
  explicit AtShutdown(Action run) : action(std::move(run)) {}
  void on_start(const CollectionEvent& event) override {
    if (event.reason == CollectionEvent::Reason::shutdown) action();
  }
  Action action;
};

// The shutdown stands still until the threads are refused, so what they make does not depend on
// time.
TEST_P(ShutdownUnderLoad, RefusesOtherThreadsAfterAFewMebibytes) {
  constexpr int kThreads = 3;
  constexpr std::size_t kEach = 4096, kTooMuch = std::size_t{16} << 20U;
  restart({});
  std::atomic<bool> closing = false;
  std::atomic<std::size_t> made_since = 0;
  std::atomic<int> refused = 0;
  Gate started(kThreads), ended(kThreads);
  runtime().add_listener(std::make_shared<AtShutdown>([&] {
    closing = true;
    ended.wait();
  }));
  std::deque<Thread> threads;
  for (int i = 0; i < kThreads; ++i) {
    threads.emplace_back(runtime(), [&] {
      started.arrive();
      try {
        while (made_since < kTooMuch) {
          looped(make_blob(kEach));
          if (closing) made_since += kEach;
        }
      } catch (const Error&) {
        ++refused;
      }
      ended.arrive();
    });
  }
  started.wait();
  stop();
  threads.clear();
  EXPECT_EQ(refused, kThreads);
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(ShutdownUnderLoad, LetsAFinalizerHaveAnotherThreadMakeObjects) {
  Gate attached, asked, answered;
  bool made = false;
  Thread helper(runtime(), [&] {
    attached.arrive();
    asked.wait();
    EXPECT_NO_THROW(made = make<Node>() != nullptr);
    answered.arrive();
  });
  attached.wait();
  looped(with_finalizer([&] {
    asked.arrive();
    answered.wait();
  }));
  stop();
  helper.join();
  EXPECT_TRUE(made);
}

}  // namespace
}  // namespace ftgc::test
