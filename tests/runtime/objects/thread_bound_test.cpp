#include <algorithm>
#include <array>
#include <atomic>
#include <thread>
#include <vector>

#include "tests/support/every_route.h"
#include "tests/support/handshake.h"
#include "tests/support/probes.h"

namespace ftgc::test {
namespace {

FTGC_SUITE(ThreadBound);
FTGC_ROUTE_AND_AGE_SUITE(ThreadBoundCycles);

struct Bound : Node {
  static constexpr bool thread_bound = true;
  ~Bound() { EXPECT_EQ(std::this_thread::get_id(), maker); }
  std::thread::id maker = std::this_thread::get_id();
};

struct BoundWithFinalizer : Bound {
  explicit BoundWithFinalizer(std::atomic<int>& its_count) : count(its_count) {}
  void finalize() {
    EXPECT_EQ(std::this_thread::get_id(), maker);
    EXPECT_TRUE(left && left->left);
    ++count;
  }
  std::atomic<int>& count;
};

TEST_P(ThreadBound, OneThatAnotherThreadDropsDiesAtItsMakersSafepoint) {
  Ref<Bound> bound = make<Bound>();
  const WeakRef<Bound> weak(bound);
  Bound* address = bound.get();
  Thread(runtime(), [&] { bound = nullptr; }).join();
  EXPECT_EQ(Counted::alive(), 1);
  EXPECT_FALSE(weak.lock() || try_ref(address));
  safepoint();
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(ThreadBound, AnUnattachedMakerDestroysThemAsItMakesMore) {
  const Detach so_that_no_death_waits_for_the_single_lock;
  Thread([] {
    for (int round = 0; round < 3; ++round) {
      Ref<Bound> bound = make<Bound>();
      EXPECT_EQ(Counted::alive(), 1);
      Thread([&] { bound = nullptr; }).join();
    }
  }).join();
  EXPECT_EQ(Counted::alive(), 0);
}

// Its maker sleeps throughout, so it all stays in the heap.
TEST_P(ThreadBound, GarbageThatWaitsForItsThreadNeitherRaisesTheGoalNorBringsPasses) {
  struct Page : Bound {
    std::array<char, 60'000> text;
  };
  restart({.thresholds = Thresholds{1'000'000, 10, 10}});
  Gate is_made;
  Gate may_end;
  Thread maker(runtime(), [&] {
    std::vector<Ref<Page>> pages(1000);
    for (Ref<Page>& page : pages) page = looped(make<Page>());
    pages.clear();
    const Detach asleep;
    is_made.arrive();
    may_end.block();
  });
  is_made.wait();
  runtime().collect();

  const Stats before = runtime().stats();
  std::size_t most = 0;
  for (int made = 0; made < 2000; ++made) {
    looped(make_blob(std::size_t{16} << 10U));
    most = std::max(most, runtime().stats().heap_bytes);
  }
  if (mode_under_test() != Mode::concurrent) {  // whose scan takes a while
    EXPECT_LT(most, before.heap_bytes + (std::size_t{16} << 20U));
  }
  EXPECT_LT(runtime().stats().collections - before.collections, 100U);
  may_end.arrive();
}

TEST_P(ThreadBound, ATailOrALargeSizeLeavesRoomForTheThread) {
  struct Text : Bound {
    explicit Text(TailSpace<char> space) : chars(std::move(space)) {}
    Tail<char> chars;
  };
  for (const std::size_t size : {0U, 8U, 9U, 16U, 5000U}) {
    Ref<Text> text = make_with_tail<Text, char>(size);
    std::ranges::fill(text->chars, '\xff');
    Thread(runtime(), [&] { text = nullptr; }).join();
    safepoint();
    EXPECT_EQ(Counted::alive(), 0);
  }
}

TEST_P(ThreadBoundCycles, GoBackToTheThreadsThatMadeThem) {
  std::atomic<int> finalized = 0;
  Ref<Node> first;
  Gate made;
  Thread maker(runtime(), [&] {
    first = make<BoundWithFinalizer>(finalized);
    first->left = make<Node>();
    first->left->right = make<Bound>();
    made.arrive();
    poll_until([] { return Counted::alive() == 0; });
  });
  made.wait();
  first->left->left = make<Bound>();
  first->left->left->left = first;
  first = nullptr;
  // The finalizer needs one collection, and the garbage another once that has run.
  for (; Counted::alive() != 0; std::this_thread::yield()) collect(), safepoint();
  EXPECT_EQ(finalized, 1);
}

TEST_P(ThreadBoundCycles, CannotBeRevivedWhileTheyWait) {
  Node* unbound = nullptr;
  Node* bound = nullptr;
  Gate made;
  Gate checked;
  Thread maker([&] {
    {
      const Ref<Node> node = make<Bound>();
      node->left = make<Node>();
      node->left->left = node;
      bound = node.get();
      unbound = node->left.get();
    }
    made.arrive();
    checked.wait();
  });
  made.wait();
  collect();
  EXPECT_EQ(Counted::alive(), 2);
  EXPECT_FALSE(try_ref(bound) || try_ref(unbound));
  EXPECT_TRUE(is_sound(runtime()));
  checked.arrive();
  maker.join();
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(ThreadBound, AThreadCollectsItsCyclesAsItEnds) {
  Thread([] { looped(make<Bound>()); }).join();
  EXPECT_EQ(Counted::alive(), 0);
  const std::uint64_t collections = runtime().stats().collections;
  Thread([] { make<Bound>(); }).join();
  EXPECT_EQ(runtime().stats().collections, collections);
}

struct Late : Object {
  static constexpr bool thread_bound = true;
  ~Late() { ADD_FAILURE(); }
};

TEST_P(ThreadBound, ADestructorInACollectionMayJoinTheirThread) {
  struct Owner : Node {
    ~Owner() {
      const Detach while_joining;
      may_end.arrive();
      worker.join();
    }
    Gate may_end;
    std::thread worker;
  };
  Gate made;
  Ref<Late> late;
  Ref<Owner> owner = looped(make<Owner>());
  owner->worker = std::thread([&, &may_end = owner->may_end] {
    late = make<Late>();
    made.arrive();
    may_end.wait();
  });
  made.wait();
  owner = nullptr;
  runtime().collect();
  EXPECT_EQ(Counted::alive(), 0);
  late = nullptr;
  runtime().collect();
  take_diagnostics();
}

TEST_P(ThreadBound, OneThatOutlivesItsThreadIsReportedAndNeverDestroyed) {
  Ref<Late> late;
  Thread([&] { late = make<Late>(); }).join();
  late = nullptr;
  runtime().collect();
  EXPECT_TRUE(mentions(text_of(take_diagnostics(), Diagnostic::Kind::leak),
                       "Late has outlived the thread"));
}

}  // namespace
}  // namespace ftgc::test
