// Automatic collection does linear work, and keeps garbage and delayed frees bounded.
#include <sys/mman.h>

#include <algorithm>
#include <cstdint>
#include <vector>

#include "tests/support/every_mode.h"
#include "tests/support/handshake.h"
#include "tests/support/probes.h"

namespace ftgc::test {
namespace {

FTGC_SUITE(Pacing);

constexpr std::size_t kMiB = std::size_t{1} << 20U;

// A collection of the whole heap at each threshold would examine each object 250 times.
constexpr std::size_t kGrownHeap = 50'000;
constexpr std::uint64_t kExaminationsAllowed = 25 * kGrownHeap;

// With no background thread, the work done does not depend on the scheduler.
Options eager() { return {.thresholds = Thresholds{100, 10, 10}, .background_thread = false}; }

std::uint64_t examined_by(const Runtime& runtime) {
  std::uint64_t examined = 0;
  for (const GenerationStats& generation : runtime.stats().generations) {
    examined += generation.examined;
  }
  return examined;
}

TEST_P(Pacing, WorkIsLinearWhileTheTrackedHeapDoubles) {
  restart(eager());
  const Ref<Node> live = make_chain(kGrownHeap);
  EXPECT_GT(runtime().stats().collections, 0U);
  EXPECT_LT(examined_by(runtime()), kExaminationsAllowed);
}

struct Constant : Object {
  static constexpr bool immutable_edges = true;
  Field<Leaf> value;
  using Edges = ftgc::Edges<&Constant::value>;
};

TEST_P(Pacing, WorkIsLinearWhileTheUntrackedHeapDoubles) {
  restart(eager());
  const Ref<Node> tracked = make_chain(kGrownHeap / 5);
  std::vector<Ref<Object>> untracked;
  for (std::size_t i = 0; i < kGrownHeap / 2; ++i) {
    untracked.emplace_back(make<Constant>());  // a collection untracks it
    untracked.emplace_back(make<Leaf>());
  }
  EXPECT_FALSE(is_tracked(*untracked.front()));
  EXPECT_LT(examined_by(runtime()), kExaminationsAllowed);
}

TEST_P(Pacing, WorkIsLinearWhileTheFrozenHeapDoubles) {
  restart(eager());
  Ref<Node> live;
  for (std::size_t size = kGrownHeap / 128; size <= kGrownHeap / 2; size *= 2) {
    live = make_chain(size, live);
    runtime().freeze();
  }
  EXPECT_EQ(runtime().freeze_count(), length_of(live));
  EXPECT_GT(runtime().stats().collections, 0U);
  EXPECT_LT(examined_by(runtime()), kExaminationsAllowed);
}

// The most objects alive at once, over `rounds` calls.
template <class Round>
long peak_alive(int rounds, Round round) {
  long peak = 0;
  for (int i = 0; i < rounds; ++i) {
    round();
    peak = std::max(peak, Counted::alive());
  }
  return peak;
}

struct Buffer : Node {
  ExternalBytes declared{4 * kMiB};
};

TEST_P(Pacing, AFewCyclesThatOwnLargeBlocksAreCollected) {
  restart({});
  EXPECT_LE(peak_alive(100, [] { looped(make_blob(4 * kMiB)); }), 10);
}

TEST_P(Pacing, AFewCyclesThatDeclareLargeBuffersAreCollected) {
  restart({});
  EXPECT_LE(peak_alive(100, [] { looped(make<Buffer>()); }), 10);
}

TEST_P(Pacing, LargeBuffersThatGrowOldBeforeTheyDieAreCollected) {
  restart({});
  constexpr std::size_t kLive = 16;
  std::vector<Ref<Buffer>> window(kLive);
  std::size_t next = 0;
  const long peak = peak_alive(500, [&] { window[next++ % kLive] = looped(make<Buffer>()); });
  EXPECT_LE(peak, 4 * static_cast<long>(kLive));
}

TEST_P(Pacing, ResidentMemoryThatTheHostDoesNotDeclareStartsNoCollection) {
  restart({.soft_heap_limit = 16 * kMiB});
  constexpr std::size_t kResident = 32 * kMiB;
  void* memory = mmap(nullptr, kResident, PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);
  ASSERT_NE(memory, MAP_FAILED);
  drop_rings(500);
  EXPECT_EQ(runtime().stats().collections, 0U);
  munmap(memory, kResident);
}

TEST_P(Pacing, GarbageIsBoundedWhileLongDoublyLinkedListsComeAndGo) {
  restart(eager());
  constexpr long kLength = 2000;
  const long peak = peak_alive(60, [] {
    Ref<Node> head = make<Node>();
    for (long i = 1; i < kLength; ++i) {
      head->right = make<Node>();
      head->right->left = head;
      head = head->right;
    }
  });
  EXPECT_LT(peak, 15 * kLength);
}

}  // namespace
}  // namespace ftgc::test
