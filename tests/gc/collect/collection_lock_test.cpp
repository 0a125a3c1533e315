// What other threads make of a collection that is under way.

#include "gc/reclaim/collection_lock.h"

#include <atomic>
#include <chrono>
#include <functional>
#include <memory>
#include <optional>
#include <thread>
#include <utility>
#include <vector>

#include "gc/mutator/pause.h"
#include "tests/support/every_mode.h"
#include "tests/support/handshake.h"
#include "tests/support/internals.h"
#include "tests/support/probes.h"

namespace ftgc::test {
namespace {

using detail::Clock;
using detail::CollectionLock;

// Runs with the lock, before the first pause of the next collection.
class AtNextStart final : public Listener {
 public:
  explicit AtNextStart(std::function<void()> action) : action_(std::move(action)) {}
  void on_start(const CollectionEvent& /*event*/) override {
    if (action_) std::exchange(action_, nullptr)();
  }

 private:
  std::function<void()> action_;
};

FTGC_SUITE(SharedCollection);

TEST_P(SharedCollection, ServesEveryThreadThatWaitsAtTheHeapLimit) {
  constexpr std::size_t kBlobBytes = std::size_t{1} << 20U;
  restart({.heap_limit = 16 * kBlobBytes, .background_thread = false});
  runtime().disable();
  while (detail::accounts.bytes() < 15 * kBlobBytes) {
    looped(make_blob(kBlobBytes));
    detail::accounts.post(InRuntime().self.ledger);
  }
  ASSERT_EQ(runtime().stats().collections, 0U);

  std::vector<Thread> threads;
  std::atomic<const detail::Mutator*> newest{nullptr};
  runtime().add_listener(std::make_shared<AtNextStart>([&] {
    const Detach waiting;
    for (int left = 4; left != 0; --left) {
      newest = nullptr;
      threads.emplace_back(runtime(), [&] {
        newest = &this_mutator();
        EXPECT_TRUE(make_blob(kBlobBytes));
      });
      while (newest == nullptr || newest.load()->state.load() == detail::ThreadState::in) {
        std::this_thread::yield();
      }
    }
  }));
  runtime().collect();
  threads.clear();
  EXPECT_EQ(runtime().stats().collections, 1U);
}

TEST_P(SharedCollection, DoesNotSeemBlockedForTheTimeThatAPauseTakes) {
  constexpr std::chrono::milliseconds kPause{50};
  const Clock::time_point start = Clock::now();
  const InRuntime in_runtime;
  const CollectionLock lock(in_runtime.self, CollectionLock::kWait);
  {
    const detail::HostCall as_a_finalizer_would;
    Thread(runtime(), [&] {
      const Paused paused;
      std::this_thread::sleep_for(kPause);
    }).join();
  }
  const bool seems_blocked = CollectionLock::has_stalled_for(kPause);
  // On a slow machine it may really have been idle for that long.
  EXPECT_TRUE(!seems_blocked || Clock::now() - start > 2 * kPause);
}

FTGC_SUITE_IN(QueuedPause, Mode::stw, Mode::concurrent);

TEST_P(QueuedPause, DoesNotMakeItsCollectionSeemBlocked) {
  const PatientPauses patient;
  std::optional<Thread> inspector;
  bool seems_blocked = true;
  runtime().add_listener(std::make_shared<AtNextStart>([&] {
    inspector.emplace(runtime(), [&] {
      const Paused paused;
      seems_blocked = CollectionLock::has_stalled_for(Clock::duration::zero());
    });
    while (!detail::world.is_stopping()) std::this_thread::yield();
  }));
  runtime().collect();
  inspector.reset();
  EXPECT_FALSE(seems_blocked);
}

}  // namespace
}  // namespace ftgc::test
