
#include <limits>
#include <memory>
#include <new>
#include <vector>

#include "tests/support/every_mode.h"
#include "tests/support/handshake.h"
#include "tests/support/probes.h"

namespace ftgc::test {
namespace {

class HeapLimit : public EveryMode {
 protected:
  static constexpr std::size_t kLimit = std::size_t{8} << 20U;
  static constexpr std::size_t kBlock = std::size_t{16} << 10U;

  void SetUp() override { restart({.automatic = false, .heap_limit = kLimit}); }

  // Makes live objects until the runtime refuses one.
  static std::vector<Ref<Blob>> fill() {
    std::vector<Ref<Blob>> kept;
    EXPECT_THROW(while (kept.size() < 2 * kLimit / kBlock) kept.push_back(make_blob(kBlock)),
                 std::bad_alloc);
    return kept;
  }
};
FTGC_IN_EVERY_MODE(HeapLimit);

TEST_P(HeapLimit, CausesOneFullCollectionAndThenBadAlloc) {
  std::vector<Ref<Blob>> kept = fill();
  EXPECT_EQ(runtime().stats().collections, 1U);
  EXPECT_EQ(runtime().stats().generations[2].collections, 1U);
  EXPECT_LE(kept.size() * kBlock, kLimit);
  EXPECT_GT(kept.size() * kBlock, kLimit / 2);

  const std::size_t fitted = kept.size();
  kept.clear();
  EXPECT_EQ(fill().size(), fitted);
  EXPECT_TRUE(collects_everything(runtime()));
}

TEST_P(HeapLimit, IsNeverReachedByGarbage) {
  on_threads(3, [](int) {
    for (std::size_t i = 0; i < 3 * kLimit / kBlock; ++i) {
      ASSERT_NO_THROW(looped(make_blob(kBlock)));
    }
  });
  EXPECT_TRUE(collects_everything(runtime()));
}

TEST_P(HeapLimit, HoldsForSmallObjectsAndForSeveralThreads) {
  restart({.automatic = false, .heap_limit = kLimit / 8});
  Gate all_refused(2);
  on_threads(2, [&](int) {
    std::vector<Ref<Node>> kept;
    EXPECT_THROW(while (kept.size() < kLimit / sizeof(Node)) kept.push_back(make<Node>()),
                 std::bad_alloc);
    EXPECT_LE(static_cast<std::size_t>(Counted::alive()) * sizeof(Node), kLimit / 6);
    all_refused.arrive_and_wait();
  });
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(HeapLimit, CountsBytesThatTheHostDeclares) {
  ExternalBytes declared(2 * kLimit);
  EXPECT_THROW(make_blob(kBlock), std::bad_alloc);
  declared.set(0);
  EXPECT_TRUE(make_blob(kBlock));
}

TEST_P(HeapLimit, ThrowsWithoutCollectingInsideNoCollect) {
  const NoCollect scope;
  EXPECT_FALSE(fill().empty());
  EXPECT_EQ(runtime().stats().collections, 0U);
}

TEST_P(HeapLimit, ThrowsInsideAFinalizerWithoutCollectingAgain) {
  looped(make<Finalizing>([](Finalizing&) { EXPECT_FALSE(fill().empty()); }));
  EXPECT_EQ(runtime().collect().collected, 1U);
  EXPECT_EQ(runtime().stats().collections, 1U);
}

TEST_P(HeapLimit, IsNoReasonToFailInHostCodeWhileItIsFullOfGarbage) {
  for (const bool automatic : {false, true}) {
    restart({.automatic = automatic, .heap_limit = kLimit, .background_thread = false});
    const Ref<Blob> live = make_blob(kLimit / 4 * 3);
    runtime().collect();
    std::size_t cleaned = 0;
    const auto clean_up = [&] { cleaned += make_blob(4 * kBlock) ? 1 : 0; };
    constexpr std::size_t kSessions = 2 * kLimit / kBlock;
    for (std::size_t made = 0; made != kSessions; ++made) {
      const Ref<Node> session = looped(make<Finalizing>([&](Finalizing&) { clean_up(); }));
      session->left = make_blob(kBlock);
      session->right = make<Dying>(clean_up);
      const NoCollect as_under_a_lock;
      clean_up();
    }
    runtime().collect();
    EXPECT_EQ(cleaned, 3 * kSessions);
  }
}

TEST_P(HeapLimit, IsNoReasonToFailInTheFinalizersOfWhatHadFilledIt) {
  std::vector<Ref<Blob>> kept;
  Ref<Node> document =
      looped(make<Finalizing>([&](Finalizing&) { kept.push_back(make_blob(kLimit / 4)); }));
  for (const Ref<Blob>& page : fill()) {
    page->left = document->left;
    document->left = page;
  }
  document = nullptr;
  runtime().collect();
  EXPECT_EQ(kept.size(), 1U);
}

TEST_P(HeapLimit, IsNoReasonToFailInFinalizersThatMakeMoreGarbageThanTheyAre) {
  const Ref<Blob> live = make_blob(kLimit / 5 * 4);
  runtime().collect();
  constexpr std::size_t kSessions = kLimit / kBlock;
  std::size_t cleaned = 0;
  for (std::size_t made = 0; made != kSessions; ++made) {
    const Ref<Node> session = looped(make<Finalizing>([&](Finalizing&) {
      looped(make_blob(3 * kBlock));
      ++cleaned;
    }));
    session->left = make_blob(kBlock);
  }
  runtime().collect();
  EXPECT_EQ(cleaned, kSessions);
}

TEST_P(HeapLimit, AnImpossibleSizeIsRefusedEvenWithNoLimit) {
  restart({});
  constexpr std::size_t kMost = std::numeric_limits<std::size_t>::max();
  for (const std::size_t size : {runtime().stats().reserved_bytes + 1, kMost / 2, kMost}) {
    EXPECT_THROW(make_blob(size), std::bad_alloc);
  }
  make_ring(2);
  EXPECT_TRUE(collects_everything(runtime()));
  EXPECT_LT(runtime().stats().heap_bytes, kLimit);
}

}  // namespace
}  // namespace ftgc::test
