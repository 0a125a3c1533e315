#include "gc/backends/concurrent/concurrent.h"

#include <algorithm>
#include <memory>
#include <random>
#include <vector>

#include "gc/control/collector.h"
#include "gc/heap/object_vector.h"
#include "gc/reclaim/collection_lock.h"
#include "tests/gc/backends/recorder.h"
#include "tests/support/every_mode.h"
#include "tests/support/internals.h"
#include "tests/support/nodes.h"

namespace ftgc::test {
namespace {

using detail::Header;
using Kind = CollectionEvent::Kind;

class Concurrent : public EveryMode {
 protected:
  std::size_t prove(const detail::ObjectVector& guesses) {
    const InRuntime in_runtime;
    detail::Mutator& self = in_runtime.self;
    const detail::CollectionLock lock(self, detail::CollectionLock::kWait);
    return detail::test_batch(self, detail::collector().backend(), guesses,
                              detail::Reason::requested)
        .result.collected;
  }
  // Leaves the rings old and dead.
  void make_old_garbage(std::size_t rings, std::size_t size) {
    std::vector<Ref<Node>> held;
    held.reserve(rings);
    for (std::size_t ring = 0; ring < rings; ++ring) held.push_back(make_ring(size));
    runtime().collect(0);
  }
};
INSTANTIATE_TEST_SUITE_P(, Concurrent, testing::Values(Mode::concurrent), mode_name);

Header* header(const Object* object) { return detail::header_of(object); }

TEST_P(Concurrent, ValidationFreesNothingAliveWhateverItIsFed) {
  runtime().set_debug({.check_verdicts = true});
  std::size_t freed = 0;
  for (unsigned seed = 0; seed < 20; ++seed) {
    SCOPED_TRACE(seed);
    std::mt19937 random(seed);
    constexpr std::size_t kNodes = 200;
    std::vector<Ref<Node>> nodes(kNodes);
    for (Ref<Node>& node : nodes) node = make<Node>();
    // Islands of ten with a few bridges, so that much dies and much does not.
    for (std::size_t i = 0; i < kNodes; ++i) {
      nodes[i]->left = nodes[i / 10 * 10 + (i + 1) % 10];
      if (random() % 20 == 0) nodes[i]->right = nodes[random() % kNodes];
    }
    std::vector<Ref<Node>> roots{nodes[0], nodes[random() % kNodes], nodes[random() % kNodes]};
    const auto leaf = make<Leaf>();
    runtime().collect(0);
    const auto young = make<Node>();

    detail::ObjectVector addresses{nullptr, header(leaf.get()), header(young.get()),
                                   reinterpret_cast<Header*>(&random)};
    for (const Ref<Node>& node : nodes) {
      addresses.push_back(header(node.get()));
      addresses.push_back(reinterpret_cast<Header*>(&node->left));  // inside an object
    }
    std::vector<const Node*> alive;
    std::vector<WeakRef<Node>> watches;
    const auto note = [&](const auto& handle) {
      if (!handle || std::ranges::find(alive, handle.get()) != alive.end()) return;
      alive.push_back(handle.get());
      watches.emplace_back(handle);
    };
    std::ranges::for_each(roots, note);
    for (std::size_t i = 0; i < alive.size(); ++i) {  // NOLINT(modernize-loop-convert): it grows
      note(alive[i]->left);
      note(alive[i]->right);
    }
    nodes.clear();

    // Later rounds also name objects that earlier ones freed.
    for (std::size_t round = 1; round <= 8; ++round) {
      detail::ObjectVector guesses(round * addresses.size() / 2);
      for (Header*& guess : guesses) guess = addresses[random() % addresses.size()];
      freed += prove(guesses);
    }
    for (const WeakRef<Node>& watch : watches) ASSERT_FALSE(watch.expired());
    freed += prove(addresses);
    ASSERT_EQ(Counted::alive(), static_cast<long>(alive.size()) + 2);
    ASSERT_EQ(runtime().verify_heap(), std::vector<std::string>());
    watches.clear();
    roots.clear();
    runtime().collect();
  }
  EXPECT_GT(freed, 1000U);
}

TEST_P(Concurrent, AYoungCollectionExaminesNoOldObject) {
  const Root<Node> old = make_ring(50'000);
  runtime().collect();
  const auto seen = Recorder::add_to(runtime());
  for (int ring = 0; ring < 10; ++ring) make_ring(10);
  EXPECT_EQ(runtime().collect(0).collected, 100U);
  EXPECT_EQ(seen->most_examined(Kind::young), 100U);
}

TEST_P(Concurrent, OneScanFreesOldCyclesInBoundedBatches) {
  const Ref<Node> alive = make_ring(1000);
  make_old_garbage(5000, 10);
  const auto seen = Recorder::add_to(runtime());
  EXPECT_EQ(step_through_pass(runtime()), 50'000U);
  EXPECT_EQ(Counted::alive(), 1000);
  EXPECT_LE(seen->most_examined(Kind::batch), 16'384U);
  EXPECT_EQ(seen->count(Kind::full), 0U);
  const Stats stats = runtime().stats();
  EXPECT_EQ(stats.scan_candidates, 50'000U) << "on a heap at rest the guess is exact";
  EXPECT_EQ(stats.scan_collected, 50'000U);
  EXPECT_EQ(stats.oversize_batches, 0U);
}

TEST_P(Concurrent, OneScanFreesAChainOfCyclesThatRunsEitherWay) {
  for (const bool forwards : {true, false}) {
    {
      std::vector<Ref<Node>> rings(10'000);
      for (Ref<Node>& ring : rings) ring = make_ring(4);
      if (!forwards) std::ranges::reverse(rings);
      for (std::size_t i = 1; i < rings.size(); ++i) rings[i - 1]->right = rings[i];
      runtime().collect(0);
    }
    step_through_pass(runtime());
    EXPECT_EQ(Counted::alive(), 0) << forwards;
  }
}

struct Class : Type<Node> {
  Class() : Type("Class") {}
  Field<Object> attributes;
  using Edges = ftgc::Edges<&Class::attributes>;
};

TEST_P(Concurrent, TheScanSeesThroughContainersAndTypesMadeAtRunTime) {
  {
    const auto type = make<Class>();
    const auto list = make<List<>>();
    type->attributes = list;
    for (int i = 0; i < 5000; ++i) list->push(type->make());
    runtime().collect(0);
  }
  step_through_pass(runtime());
  EXPECT_EQ(Counted::alive(), 0);
  EXPECT_EQ(runtime().stats().oversize_batches, 0U);
}

TEST_P(Concurrent, AHugeCycleIsValidatedWithNoLongPauseAndIsDestroyedInSlices) {
  constexpr long kSize = 150'000;
  make_old_garbage(1, kSize);
  long most_in_a_step = 0;
  for (bool more = true; more;) {
    const long before = Counted::alive();
    more = runtime().collect_step().status == CollectResult::Status::more;
    most_in_a_step = std::max(most_in_a_step, before - Counted::alive());
  }
  EXPECT_EQ(Counted::alive(), 0);
  EXPECT_LE(most_in_a_step, kSize / 4);
  EXPECT_EQ(runtime().stats().oversize_batches, 0U);
}

TEST_P(Concurrent, WhatOnlyAYoungCycleHeldIsDestroyedInSlices) {
  constexpr long kSize = 200'000;
  Ref<Node> chain;
  for (long i = 0; i < kSize; ++i) {
    auto node = make<Node>();
    node->left = std::exchange(chain, node);
  }
  runtime().collect(0);
  make_ring(2)->right = std::move(chain);
  runtime().collect_step();
  EXPECT_GT(Counted::alive(), kSize / 2);
  step_through_pass(runtime());
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(Concurrent, AnOldCycleThroughAHandWrittenTraverseGoesInOnePass) {
  {
    const auto bag = make<Bag>();
    bag->items.emplace_back(bag);
    runtime().collect(0);
  }
  EXPECT_EQ(step_through_pass(runtime()), 1U);
  EXPECT_EQ(Counted::alive(), 0);
  EXPECT_EQ(runtime().stats().generations[2].collections, 0U);
}

// Their batches come while it still holds them, since it must first be guessed twice.
TEST_P(Concurrent, ThatPassFreesTheSmallCyclesThatAHugeOneHeld) {
  constexpr std::size_t kHuge = 2 * detail::pacer::kLargestBatch;
  const Ref<Node> alive = make_ring(14 * kHuge);  // or the whole heap would be tested
  {
    const Ref<Bag> first = make<Bag>();
    Ref<Bag> last = first;
    for (std::size_t made = 1; made < kHuge; ++made) {
      Ref<Bag> bag = make<Bag>();
      last->items = {bag, make_ring(1)};
      last = std::move(bag);
    }
    last->items = {first};
    runtime().collect(0);
  }
  while (runtime().collect_step().status == CollectResult::Status::more) {
  }
  EXPECT_EQ(static_cast<std::size_t>(Counted::alive()), 14 * kHuge);
}

TEST_P(Concurrent, OldGarbageStaysBoundedWithAndWithoutTheBackgroundThread) {
  for (const bool background : {true, false}) {
    restart({.thresholds = Thresholds{500}, .background_thread = background});
    std::vector<Ref<Node>> slots(2000);
    std::mt19937 random(1);
    long peak = 0;
    for (int round = 0; round < 30'000; ++round) {
      slots[random() % slots.size()] = make_ring(10);
      peak = std::max(peak, Counted::alive());
    }
    EXPECT_LE(peak, 3 * 20'000) << background;
    EXPECT_GT(runtime().stats().scan_collected, 100'000U) << background;
    EXPECT_EQ(runtime().stats().generations[2].collections, 0U) << background;
  }
}

TEST_P(Concurrent, YoungTestsThinOutWhileAllSurviveAndReturnWithTheCycles) {
  restart({.thresholds = Thresholds{1000, 0, 0}, .background_thread = false});
  const auto examined = [&] { return runtime().stats().generations[0].examined; };
  std::vector<Ref<Node>> held(200'000);
  for (Ref<Node>& node : held) node = make<Node>();
  EXPECT_LT(examined(), held.size() / 4);

  const auto drop_rings = [] {
    for (int ring = 0; ring < 10'000; ++ring) make_ring(5);
  };
  drop_rings();
  const std::uint64_t before = runtime().stats().generations[0].collected;
  drop_rings();
  EXPECT_GT(runtime().stats().generations[0].collected - before, 45'000U);
}

}  // namespace
}  // namespace ftgc::test
