// Old cycles that automatic collection finds from a drop in a count, with no scan.
#include <functional>
#include <thread>
#include <vector>

#include "gc/heap/heap_mode.h"
#include "tests/gc/backends/recorder.h"
#include "tests/gc/backends/shared_collection.h"

namespace ftgc::test {
namespace {

class CandidateRoots : public EveryMode {
 protected:
  static constexpr long kCycles = 2000;

  void SetUp() override { restart(for_collections()); }

  // They are old, and have their decrement barriers.
  std::vector<Ref<Node>> make_old(const std::function<Ref<Node>()>& make_one) {
    std::vector<Ref<Node>> cycles(kCycles);
    for (Ref<Node>& cycle : cycles) cycle = make_one();
    runtime().collect();
    return cycles;
  }
  std::vector<Ref<Node>> make_old_rings() {
    return make_old([] { return make_ring(3); });
  }

  // Whether automatic collection brings that about before it begins a scan.
  bool comes_with_no_scan(const std::function<bool()>& goal) {
    const std::uint64_t scans = runtime().stats().scans;
    const auto has_scanned = [&] {
      return detail::heap_mode.scanning.load() || runtime().stats().scans != scans;
    };
    runtime().enable();
    litter_until([&] { return has_scanned() || goal(); });
    runtime().disable();
    return !has_scanned();
  }
  bool leaves_with_no_scan(long alive) {
    return comes_with_no_scan([alive] { return Counted::alive() == alive; });
  }
};
INSTANTIATE_TEST_SUITE_P(, CandidateRoots, testing::Values(Mode::concurrent), mode_name);

TEST_P(CandidateRoots, FollowTheOwnersDrop) {
  make_old_rings();
  EXPECT_TRUE(leaves_with_no_scan(0));
  EXPECT_TRUE(is_sound(runtime()));
}

TEST_P(CandidateRoots, FollowTheDropOfAnotherThreadThatHasSinceEnded) {
  for (const bool attached : {true, false}) {
    std::vector<Ref<Node>> rings = make_old_rings();
    const auto drop_them = [&] { rings.clear(); };
    (attached ? Thread(runtime(), drop_them) : Thread(drop_them)).join();
    EXPECT_TRUE(leaves_with_no_scan(0)) << attached;
  }
}

TEST_P(CandidateRoots, FollowTheDropOfAReferenceThatAnotherThreadCounted) {
  std::vector<Ref<Node>> rings = make_old([&] {
    const Ref<Node> ring = make_ring(3);
    Ref<Node> copy;
    std::thread([&] { copy = ring; }).join();
    return copy;
  });
  on_threads(1, [&](int) { rings.clear(); });
  EXPECT_TRUE(leaves_with_no_scan(0));
}

TEST_P(CandidateRoots, FollowADropInWhatAYoungCollectionMadeOld) {
  std::vector<Ref<Node>> rings(200);
  for (Ref<Node>& ring : rings) ring = make_ring(3);
  runtime().enable();
  litter_until_collection(runtime());
  rings.clear();
  EXPECT_TRUE(leaves_with_no_scan(0));
}

TEST_P(CandidateRoots, LeadThroughContainersAndCustomTracedObjects) {
  make_old([] {
    Ref<Node> node = make<Node>();
    const auto list = make<List<>>();
    const auto bag = make<Bag>();
    node->other = list;
    list->push(bag);
    bag->items.emplace_back(node);
    return node;
  });
  EXPECT_TRUE(leaves_with_no_scan(0));
}

TEST_P(CandidateRoots, FreeNothingThatIsStillHeldOrThatGarbagePointsAt) {
  runtime().set_debug({.check_verdicts = true});
  const Ref<Node> shared = make_ring(50);
  std::vector<Ref<Node>> held;
  make_old([&, made = 0]() mutable {
    Ref<Node> ring = make_ring(3);
    ring->right = shared;
    if (made++ % 2 == 0) held.emplace_back(ring->left);
    return ring;
  });
  EXPECT_TRUE(leaves_with_no_scan(50 + 3 * kCycles / 2));
  for (const Ref<Node>& ring : held) ASSERT_EQ(length_of(ring), 3U);
  EXPECT_EQ(ref_count(*shared), 2U + held.size());
  EXPECT_TRUE(is_sound(runtime()));
}

// The search from the first ends without the second, which joins by a candidate root of its own. No
// later candidate root would lead to that one, since so many references get no second decrement
// barrier.
TEST_P(CandidateRoots, CountAnEdgeThatWasPassedOverOnceItsTargetHasJoined) {
  constexpr std::size_t kEdges = 80;
  std::vector<Ref<Object>> held;
  for (int pair = 0; pair < 200; ++pair) {
    const Ref<Node> second = make_ring(1);
    const auto first = make<Bag>();
    first->items.assign(kEdges, second);
    first->items.emplace_back(first);
    held.insert(held.end(), {first, second});
  }
  runtime().collect();
  held.clear();
  // A parallel collection may end between the two of a pair.
  EXPECT_TRUE(comes_with_no_scan([] { return Counted::alive() < 20; }));
  EXPECT_TRUE(is_sound(runtime()));
}

// Each thread's candidate roots lead into the same live rings, whose objects only one worker may
// take.
TEST_P(CandidateRoots, OfSeveralThreadsMayLeadToTheSameObjects) {
  constexpr int kThreads = 4;
  const std::vector<Ref<Node>> alive = make_old_rings();
  std::vector<std::vector<Ref<Node>>> dying(kThreads);
  for (std::vector<Ref<Node>>& rings : dying) {
    rings = make_old([next = alive.begin()]() mutable {
      Ref<Node> ring = make_ring(2);
      ring->right = *next++;
      return ring;
    });
  }
  runtime().enable();
  Gate ready(kThreads);
  on_threads(kThreads, [&](int index) {
    ready.arrive_and_wait();
    dying[static_cast<std::size_t>(index)].clear();
    litter_until([] { return Counted::alive() <= 3 * kCycles; });
  });
  for (const Ref<Node>& ring : alive) ASSERT_EQ(length_of(ring), 3U);
  EXPECT_TRUE(is_sound(runtime()));
  runtime().collect();
  for (const Ref<Node>& ring : alive) ASSERT_EQ(ref_count(*ring), 2U);
}

TEST_P(CandidateRoots, LeadToFinalizersThatMayResurrect) {
  std::vector<Ref<Node>> saved;
  make_old([&] {
    return looped(make<Finalizing>([&](Finalizing& self) { saved.emplace_back(&self); }));
  });
  EXPECT_TRUE(comes_with_no_scan([&] { return saved.size() == kCycles; }));
  for (const Ref<Node>& node : saved) ASSERT_EQ(node->other, node);
  saved.clear();
  EXPECT_TRUE(collects_everything(runtime()));
}

struct WeakHolder : Node {
  WeakRef<Node> weak;
  using Edges = ftgc::Edges<&Node::other, &WeakHolder::weak>;
};

TEST_P(CandidateRoots, RunNoCallbackOfAWeakReferenceThatIsGarbageElsewhere) {
  int dead_calls = 0;
  int live_calls = 0;
  std::vector<Ref<Node>> targets = make_old_rings();
  const WeakRef<Node> live(targets.front(), [&] { ++live_calls; });
  std::vector<Ref<Node>> holders = make_old([&, next = targets.begin()]() mutable {
    const Ref<WeakHolder> holder = make<WeakHolder>();
    holder->weak = {*next++, [&] { ++dead_calls; }};
    return holder;
  });
  std::vector<Ref<Node>> unwatched = make_old_rings();
  // No count drops as these die.
  for (Ref<Node>& holder : holders) {
    Node& node = *holder;
    node.other = std::move(holder);
  }
  targets.clear();
  const WeakRef<Node> last(unwatched.back());
  for (Ref<Node>& ring : unwatched) ring = nullptr;
  EXPECT_TRUE(comes_with_no_scan([&] { return last.expired(); }));
  EXPECT_TRUE(is_sound(runtime()));
  runtime().enable();
  litter_until([] { return Counted::alive() == 0; });
  EXPECT_EQ(dead_calls, 0);
  EXPECT_EQ(live_calls, 1);
}

TEST_P(CandidateRoots, InFrozenCyclesFreeNothing) {
  std::vector<Ref<Node>> frozen = make_old_rings();
  runtime().freeze();
  std::vector<Ref<Node>> later = make_old_rings();
  frozen.clear();
  later.clear();
  EXPECT_TRUE(leaves_with_no_scan(3 * kCycles));
  runtime().unfreeze();
  EXPECT_TRUE(collects_everything(runtime()));
}

TEST_P(CandidateRoots, StartNothingWhileAutomaticCollectionIsOff) {
  make_old_rings();
  safepoint();
  make<Node>();
  EXPECT_EQ(Counted::alive(), 3 * kCycles);
}

// The scan has read some of the objects that they free, and keeps its words beside the others.
TEST_P(CandidateRoots, MayBeFollowedAtAnyStepOfAScan) {
  for (int steps = 1, more = 1; more != 0 && !HasFailure(); ++steps) {
    restart(for_collections());
    const Ref<Node> alive = make_ring(5000);
    make_old_rings();
    for (int done = 0; done < steps && more != 0; ++done) {
      more = runtime().collect_step().status == CollectResult::Status::more ? 1 : 0;
    }
    runtime().enable();
    litter_until([] { return Counted::alive() <= 5000; });
    runtime().disable();
    step_through_pass(runtime());
    EXPECT_EQ(length_of(alive), 5000U) << steps;
    EXPECT_TRUE(is_sound(runtime())) << steps;
  }
}

}  // namespace
}  // namespace ftgc::test
