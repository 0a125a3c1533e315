// More threads than have leases, and heaps that are released while their threads sleep.
#include <array>
#include <atomic>
#include <vector>

#include "gc/mutator/sleepers.h"
#include "gc/mutator/trim.h"
#include "tests/support/every_mode.h"
#include "tests/support/handshake.h"
#include "tests/support/internals.h"
#include "tests/support/nodes.h"

namespace ftgc::test {
namespace {

class Leases : public EveryMode {
 protected:
  // Before there are threads to read it.
  void SetUp() override {
    usual_ = std::exchange(detail::most_leases_in_any_range, 8);
    EveryMode::SetUp();
  }
  void TearDown() override {
    EveryMode::TearDown();
    detail::most_leases_in_any_range = usual_;
  }

 private:
  std::size_t usual_ = 0;
};
FTGC_IN_EVERY_MODE(Leases);

// Too large for a thread's cache, so that each one comes from mimalloc.
struct Signed : Node {
  explicit Signed(int by) { marks.fill(by); }
  [[nodiscard]] bool is_by(int thread) const {
    return std::ranges::all_of(marks, [thread](int mark) { return mark == thread; });
  }
  std::array<int, 100> marks{};
};

TEST_P(Leases, PassFromSleepersToThreadsThatWake) {
  constexpr int kThreads = 24;
  std::array<Gate, 3> rounds{Gate(kThreads), Gate(kThreads), Gate(kThreads)};
  Mutex one_awake;
  int borrowed = 0;
  std::atomic<int> spoiled = 0;
  on_threads(kThreads, [&](int index) {
    std::vector<Ref<Signed>> kept;
    for (Gate& round : rounds) {
      {
        const std::lock_guard turn(one_awake);
        for (int i = 0; i < 20; ++i) kept.push_back(make<Signed>(index));
        borrowed += this_mutator().heaps.has_lease() ? 0 : 1;
      }
      kept.erase(kept.begin(), kept.begin() + 10);
      round.arrive_and_wait();
    }
    for (const Ref<Signed>& object : kept) spoiled += object->is_by(index) ? 0 : 1;
  });
  EXPECT_EQ(spoiled, 0);
  EXPECT_LT(borrowed, kThreads);  // some may find the holders still on their way to sleep
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(Leases, AreNotNeededByThreadsThatFindThemAllHeld) {
  constexpr int kThreads = 24;
  Gate made(kThreads);
  std::atomic<int> spoiled = 0;
  on_threads(kThreads, [&](int index) {
    std::vector<std::pair<Ref<Signed>, Ref<Leaf>>> kept(20);
    for (auto& pair : kept) pair = {make<Signed>(index), make<Leaf>()};
    made.arrive();
    made.poll();
    for (const auto& pair : kept) spoiled += pair.first->is_by(index) ? 0 : 1;
  });
  EXPECT_EQ(spoiled, 0);
  EXPECT_EQ(runtime().verify_heap(), std::vector<std::string>());
}

// Where that is slow, threads would pile up, each inside a different sleeper's heaps, until the
// rest found no sleeper and had to borrow.
TEST_P(Leases, AreTakenFromSleepersByOneThreadAtATime) {
  static std::atomic<int> takers, overlaps;
  takers = overlaps = 0;
  detail::most_leases_in_any_range = 0;
  const auto usual = std::exchange(detail::end_some_lease, []() noexcept {
    if (++takers > 1) ++overlaps;
    std::this_thread::sleep_for(std::chrono::milliseconds(2));
    --takers;
    return false;
  });
  Gate begun(4);
  on_threads(4, [&](int index) {
    begun.arrive_and_wait();
    for (int i = 0; i < 5; ++i) make<Signed>(index);
  });
  detail::end_some_lease = usual;
  EXPECT_EQ(overlaps, 0);
}

// Or all the threads that the pause still waits for would have to borrow.
TEST_P(Leases, AreTakenFromThreadsThatWaitForAPause) {
  if (!detail::mimalloc::heaps_take_segments()) GTEST_SKIP() << "this mimalloc needs none";
  if (has_single_lock()) GTEST_SKIP() << "only one thread runs";
  const PatientPauses patient;
  std::atomic<const detail::Mutator*> holder = nullptr;
  Gate ready(2), done;
  on_threads(3, [&](int index) {
    if (index == 0) {
      const Ref<Signed> kept = make<Signed>(index);
      holder = &this_mutator();
      ready.arrive();
      done.poll();
      EXPECT_TRUE(kept->is_by(index) && make<Signed>(index));
    } else if (index == 1) {
      ready.arrive();
      ready.block();
      while (holder.load()->state.load() != detail::ThreadState::suspended) {
        std::this_thread::yield();
      }
      while (detail::end_lease_of_a_sleeper()) {
      }
      EXPECT_FALSE(holder.load()->heaps.has_lease());
      done.arrive();
    } else {
      ready.wait();
      EXPECT_EQ(runtime().verify_heap(), std::vector<std::string>());
    }
  });
}

TEST_P(Leases, AreNotLostWithTheThreadsThatEnd) {
  for (int thread = 0; thread < 24; ++thread) {
    bool has_lease = false;
    on_threads(1, [&](int index) {
      make<Signed>(index);
      has_lease = this_mutator().heaps.has_lease();
    });
    ASSERT_TRUE(has_lease) << thread;
  }
}

TEST_P(Leases, HeapsAreReleasedOnlyWhileTheirThreadsSleep) {
  constexpr int kWorkers = 3;
  std::atomic<int> trims = 0, spoiled = 0;
  on_threads(kWorkers + 1, [&](int index) {
    std::vector<std::pair<Ref<Signed>, Ref<Node>>> kept(50);
    for (std::size_t turn = 0; trims.load(std::memory_order_relaxed) < 300; ++turn) {
      if (index == kWorkers) {
        detail::release_free_memory(InRuntime().self);
        trims.fetch_add(1, std::memory_order_relaxed);
      }
      auto& slot = kept[turn % kept.size()];
      if (slot.first && !slot.first->is_by(index)) ++spoiled;
      slot = {make<Signed>(index), make<Node>()};
      const Detach sleeping;
      if (turn % 8 == 0) std::this_thread::yield();
    }
  });
  EXPECT_EQ(spoiled, 0);
  EXPECT_EQ(runtime().verify_heap(), std::vector<std::string>());
}

}  // namespace
}  // namespace ftgc::test
