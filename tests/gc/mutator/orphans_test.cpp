// Objects that an unattached thread drops while another holds the single lock.
#include <atomic>
#include <chrono>
#include <functional>
#include <memory>
#include <mutex>
#include <vector>

#include "gc/throttle/orphan_throttle.h"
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

constexpr int kInSlowBatch = 200;

// This thread destroys a batch of slow orphans, whose destructors take `lock`. For each, another
// thread calls `drop_one` twice, unless it is held back. Returns how many calls it made meanwhile.
int drops_during_a_slow_batch(std::mutex& lock, const std::function<void()>& drop_one) {
  std::construct_at(&detail::orphan_throttle);  // so that no site rests from an earlier test
  std::atomic<int> destroyed = 0;
  std::vector<Ref<DyingLeaf>> batch(kInSlowBatch);
  for (Ref<DyingLeaf>& orphan : batch) {
    orphan = make<DyingLeaf>([&] {
      {
        const std::lock_guard passing(lock);
      }
      const auto end = std::chrono::steady_clock::now() + std::chrono::microseconds(500);
      while (std::chrono::steady_clock::now() < end) std::this_thread::yield();
      ++destroyed;
    });
  }
  std::jthread([&] { batch.clear(); }).join();

  int drops = 0;
  Gate running;
  Thread dropper([&] {
    running.arrive();
    while (destroyed != kInSlowBatch) {
      for (; destroyed != kInSlowBatch && drops < 2 * destroyed; ++drops) drop_one();
      std::this_thread::yield();
    }
  });
  running.block();
  poll_until([&] { return destroyed == kInSlowBatch; });
  dropper.join();
  return drops;
}

TEST_P(Orphans, HoldBackAThreadThatOutrunsTheHolder) {
  std::mutex unused;
  std::vector<Ref<Leaf>> stock(std::size_t{2} * kInSlowBatch);
  for (Ref<Leaf>& leaf : stock) leaf = make<Leaf>();
  EXPECT_LT(drops_during_a_slow_batch(unused, [&] { stock.pop_back(); }), kInSlowBatch);
}

// A wait at the drop would block the holder for good.
TEST_P(Orphans, HoldBackAtAMakeAThreadThatDropsUnderTheDestructorsLock) {
  std::mutex lock;
  const auto drop_one = [&] {
    Ref<Blob> blob = make_blob(std::size_t{1} << 20U);
    const std::lock_guard held(lock);
    blob = nullptr;
  };
  EXPECT_LT(drops_during_a_slow_batch(lock, drop_one), kInSlowBatch);
}

}  // namespace
}  // namespace ftgc::test
