// Objects that an unattached thread drops while another holds the single lock.
#include <atomic>
#include <chrono>
#include <functional>
#include <memory>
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

TEST_P(Orphans, InALongBatchTakeTurnsWithTheHolder) {
  std::atomic<int> destroyed = 0;
  leave_slow_batch(destroyed);
  safepoint();
  EXPECT_GT(destroyed, 0);
  EXPECT_LT(destroyed, kInSlowBatch);
  runtime().collect();
  EXPECT_EQ(destroyed, kInSlowBatch);
}

TEST_P(Orphans, HoldBackAThreadThatDropsFasterThanTheyDie) {
  std::vector<Ref<Leaf>> stock(kInSlowBatch);
  for (Ref<Leaf>& leaf : stock) leaf = make<Leaf>();
  std::atomic<int> destroyed = 0;
  leave_slow_batch(destroyed);
  int drops = 0;
  Gate running;
  Thread dropper([&] {
    running.arrive();
    // It drops two for each that dies, unless it is held back.
    while (destroyed < kInSlowBatch / 2) {
      if (drops >= 2 * destroyed || stock.empty()) continue;
      stock.pop_back();
      ++drops;
    }
  });
  running.block();
  poll_until([&] { return destroyed == kInSlowBatch; });
  dropper.join();
  EXPECT_LT(drops, kInSlowBatch / 2);
}

// An unattached thread runs `body` while such a batch is blocked half way, as by a lock of that
// thread's. Returns how often the thread waited.
int waits_beside_a_blocked_batch(Runtime& runtime, const std::function<void()>& body) {
  struct WaitCounter : Listener {
    void on_thread_event(const ThreadEvent& event) override {
      if (event.kind == ThreadEvent::Kind::throttled) ++waits;
    }
    std::atomic<int> waits = 0;
  };
  const auto counter = std::make_shared<WaitCounter>();
  runtime.add_listener(counter);
  std::atomic<int> destroyed = 0;
  leave_slow_batch(destroyed, [&] {
    if (destroyed == kInSlowBatch / 2) std::jthread(body).join();
  });
  poll_until([&] { return destroyed == kInSlowBatch; });
  return counter->waits;
}

// The thread that drops what it makes may be unable to wait.
TEST_P(Orphans, HoldBackAThreadThatOnlyMakes) {
  Ref<Leaf> made;
  EXPECT_GT(waits_beside_a_blocked_batch(runtime(), [&] { made = make<Leaf>(); }), 0);
}

TEST_P(Orphans, SeldomHoldBackAThreadThatBlocksThem) {
  std::vector<Ref<Leaf>> stock(200);
  for (Ref<Leaf>& leaf : stock) leaf = make<Leaf>();
  const int waits = waits_beside_a_blocked_batch(runtime(), [&] { stock.clear(); });
  EXPECT_GT(waits, 0);
  EXPECT_LT(waits, 20);
}

}  // namespace
}  // namespace ftgc::test
