// Objects that an unattached thread drops while another holds the single lock.
#include <atomic>
#include <chrono>
#include <functional>
#include <memory>
#include <mutex>
#include <vector>

#include "gc/counts/orphan_throttle.h"
#include "tests/support/handshake.h"
#include "tests/support/probes.h"

namespace ftgc::test {
namespace {

// Only under the single lock does an object wait for another thread than the one that dropped it.
FTGC_SUITE_IN(Orphans, Mode::gil, Mode::gil_incremental);

TEST_P(Orphans, WaitForTheEndOfANoCollect) {
  bool finalized = false;
  Ref<Node> given = make<Finalizing>([&](Finalizing&) { finalized = true; });
  {
    const NoCollect scope;
    std::jthread([&] { given = nullptr; }).join();
    safepoint();
    make<Node>();
    EXPECT_FALSE(finalized);
  }
  safepoint();
  EXPECT_TRUE(finalized);
}

TEST_P(Orphans, AreNotDestroyedByAReadOnAnUnattachedThread) {
  bool finalized = false;
  Ref<Node> given = make<Finalizing>([&](Finalizing&) { finalized = true; });
  const Ref<Node> kept = make<Node>();
  const WeakRef<Node> weak(kept);
  {
    const NoCollect scope;
    Ref<Node> again = given;
    std::jthread([&] { given = again = nullptr; }).join();
    safepoint();  // leaves it for any thread to destroy
    Thread([&] {
      EXPECT_EQ(weak.lock(), kept);
      EXPECT_FALSE(finalized);
    }).join();
  }
  safepoint();
  EXPECT_TRUE(finalized);
}

constexpr int kInSlowBatch = 400;

// Another thread leaves this one a batch of slow orphans, whose destructors call `first`.
void leave_slow_batch(std::atomic<int>& destroyed, const std::function<void()>& first = [] {}) {
  std::construct_at(&detail::orphan_throttle);  // it outlives each runtime
  std::vector<Ref<DyingLeaf>> batch(kInSlowBatch);
  for (Ref<DyingLeaf>& orphan : batch) {
    orphan = make<DyingLeaf>([&destroyed, first] {
      first();
      compute_for(std::chrono::microseconds(300));
      ++destroyed;
    });
  }
  std::jthread([&] { batch.clear(); }).join();
}

// For each of the first half of such a batch, an unattached thread calls `step` twice, unless it is
// held back. Returns how many calls it made.
int steps_during_a_slow_batch(const std::function<void()>& step) {
  std::atomic<int> destroyed = 0;
  leave_slow_batch(destroyed);
  int steps = 0;
  Gate running;
  Thread other([&] {
    running.arrive();
    while (destroyed < kInSlowBatch / 2) {
      if (steps >= 2 * destroyed) continue;
      step();
      ++steps;
    }
  });
  running.block();
  poll_until([&] { return destroyed == kInSlowBatch; });
  other.join();
  return steps;
}

TEST_P(Orphans, HoldBackAThreadThatDropsFasterThanTheyDie) {
  std::vector<Ref<Leaf>> stock(kInSlowBatch);
  for (Ref<Leaf>& leaf : stock) leaf = make<Leaf>();
  EXPECT_LT(steps_during_a_slow_batch([&] { stock.pop_back(); }), kInSlowBatch / 2);
}

// The thread that drops what it makes may be unable to wait.
TEST_P(Orphans, HoldBackAThreadThatOnlyMakes) {
  std::vector<Ref<Blob>> made;
  const auto make_one = [&] { made.push_back(make_blob(std::size_t{1} << 20U)); };
  EXPECT_LT(steps_during_a_slow_batch(make_one), kInSlowBatch / 2);
}

TEST_P(Orphans, SeldomHoldBackAThreadThatHasTheLockWhichTheyWant) {
  struct WaitCounter : Listener {
    void on_thread_event(const ThreadEvent& event) override {
      if (event.kind == ThreadEvent::Kind::throttled) ++waits;
    }
    std::atomic<int> waits = 0;
  };
  const auto counter = std::make_shared<WaitCounter>();
  runtime().add_listener(counter);
  std::vector<Ref<Leaf>> stock(200);
  for (Ref<Leaf>& leaf : stock) leaf = make<Leaf>();
  std::mutex lock;
  Gate is_slow;
  Gate is_locked;
  std::atomic<int> destroyed = 0;
  leave_slow_batch(destroyed, [&] {
    if (destroyed != kInSlowBatch / 4) return;
    is_slow.arrive();
    is_locked.block();
    const std::lock_guard passing(lock);
  });

  Thread dropper([&] {
    is_slow.block();
    const std::lock_guard held(lock);
    is_locked.arrive();
    stock.clear();
  });
  poll_until([&] { return destroyed == kInSlowBatch; });
  dropper.join();
  EXPECT_GT(counter->waits, 0);
  EXPECT_LT(counter->waits, 20);
}

}  // namespace
}  // namespace ftgc::test
