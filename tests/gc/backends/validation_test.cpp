// The validation that `concurrent` makes while threads run, stopped at each of its stages.
#include <ftgc/ftgc_c.h>

#include <algorithm>
#include <functional>
#include <map>
#include <string>
#include <vector>

#include "gc/control/collector.h"
#include "gc/heap/heap_mode.h"
#include "gc/reclaim/collection_lock.h"
#include "tests/gc/backends/recorder.h"
#include "tests/support/handshake.h"
#include "tests/support/internals.h"
#include "tests/support/probes.h"

namespace ftgc::test {
namespace {

// Too large for a batch under the least pause goal, and for one slice of destruction.
constexpr long kRingSize = 700;

bool barrier_is_up() { return detail::heap_mode.watching.load(); }
bool is_validated() { return detail::heap_mode.suspects_are_validated.load(); }

class Validating : public EveryMode {
 protected:
  void SetUp() override { start(); }
  void start() { restart({.automatic = false, .pause_goal = std::chrono::microseconds(1)}); }

  // As collect_step, but with a small slice of destruction. False at the end of the pass.
  bool small_step() {
    detail::Backend& backend = detail::collector().backend();
    if (!backend.has_postponed()) {
      return runtime().collect_step().status == CollectResult::Status::more;
    }
    const InRuntime in_runtime;
    const detail::CollectionLock lock(in_runtime.self, detail::CollectionLock::kWait);
    detail::Budget half({.objects = kRingSize / 2});
    backend.destroy_postponed(this_mutator(), half);
    return true;
  }
  void step_until(bool (*reached)()) {
    while (!reached()) ASSERT_TRUE(small_step()) << "the pass ended first";
  }
  void finish_pass() {
    while (small_step()) {
    }
  }

  // Leaves it old and dead.
  template <class T>
  T* let_go(Ref<T> ring) {
    runtime().collect(0);
    return std::exchange(ring, nullptr).get();
  }
  // Puts `node` in a new ring.
  template <class T>
  static Ref<T> in_ring(Ref<T> node) {
    node->left = make_chain(kRingSize, node);
    return node;
  }

  // Calls act() after the first step of a pass, then after the second step of another, and so on.
  void at_every_step(const std::function<void()>& prepare, const std::function<void()>& act,
                     const std::function<void()>& check) {
    bool more = true;
    for (int steps = 1; more && !HasFailure(); ++steps) {
      SCOPED_TRACE("after step " + std::to_string(steps));
      prepare();
      for (int done = 0; done < steps && more; ++done) more = small_step();
      act();
      EXPECT_TRUE(is_sound(runtime()));
      finish_pass();
      check();
      finish_pass();
      EXPECT_EQ(Counted::alive(), 0);
      EXPECT_TRUE(is_sound(runtime()));
    }
  }
};
INSTANTIATE_TEST_SUITE_P(, Validating, testing::Values(Mode::concurrent), mode_name);

// Each member leads back to the hub, so all are in one component.
struct Hub : Node {
  explicit Hub(TailSpace<Field<Node>> space) : tail(std::move(space)) {}
  AtomicField<Node> shared;
  Field<List<Node>> list = make<List<Node>>();
  Field<Dict<int, Node>> dict = make<Dict<int, Node>>();
  Field<Tuple> tuple;
  Field<Type<Node>> type = make<Type<Node>>("made at run time");
  Tail<Field<Node>> tail;
  using Edges = ftgc::Edges<&Node::left, &Node::right, &Node::other, &Hub::shared, &Hub::list,
                            &Hub::dict, &Hub::tuple, &Hub::type, &Hub::tail>;
};

Ref<Node> out_of(Field<Node>& field) {
  const Field<Node> moved = std::move(field);
  return moved;
}

// The owner was evicted half way through a copy. Its count lands after the reading has passed that
// object, and the copy then goes into an edge that has yet to be read.
TEST_P(Validating, ACountThatLandsLateIsNotMissed) {
  constexpr long kSeveralSlices = 20'000;
  const auto count_up_unseen = [](Node* node) {
    ftgc_detail_count_up(detail::header_of(node)->ob_ref_local.address());
    return detail::Access::adopt<Node>(detail::header_of(node));
  };
  std::vector<Node*> by_address;
  Gate made;
  Gate half_read;
  Thread owner([&] {
    Ref<Node> ring = make_ring(kSeveralSlices);
    for (Node* node = ring->left.get(); node != ring.get(); node = node->left.get()) {
      by_address.push_back(node);
    }
    std::ranges::sort(by_address);
    let_go(std::move(ring));
    made.arrive();
    half_read.block();
    by_address.back()->right = count_up_unseen(by_address.front());
  });
  made.wait();
  step_until(barrier_is_up);
  Ref<Node> missed_by_the_guess = count_up_unseen(by_address.front());
  small_step();
  half_read.arrive();
  owner.join();
  finish_pass();
  ASSERT_EQ(Counted::alive(), kSeveralSlices);
  missed_by_the_guess = nullptr;
  EXPECT_TRUE(collects_everything(runtime()));
}

// The raw pointer stands for a handle that the reading happened to miss.
TEST_P(Validating, EveryWayToComeByAReferenceSpoilsIt) {
  WeakRef<Node> weak;
  Ref<Node> outside = make<Node>();
  const std::map<std::string, std::function<Ref<Object>(Hub&)>> ways{
      {"copy", [](Hub& hub) { return Ref<Node>(hub.left); }},
      {"by address", [](Hub& hub) { return Ref<Node>(&hub); }},
      {"move", [&](Hub& hub) { return outside->left = std::move(hub.right), outside; }},
      {"swap", [&](Hub& hub) { return std::swap(outside->left, hub.tail[1]), outside; }},
      {"swap_ranges",
       [&](Hub& hub) {
         std::swap_ranges(hub.tail.begin(), hub.tail.begin() + 1, &outside->left);
         return outside;
       }},
      {"move to the stack", [](Hub& hub) { return out_of(hub.right); }},
      {"atomic load", [](Hub& hub) { return hub.shared.load(); }},
      {"atomic exchange", [](Hub& hub) { return hub.shared.exchange(nullptr); }},
      {"List::get", [](Hub& hub) { return hub.list->get(0); }},
      {"List::set", [](Hub& hub) { return hub.list->set(0, nullptr); }},
      {"List::pop", [](Hub& hub) { return hub.list->pop(); }},
      {"Dict::set", [](Hub& hub) { return hub.dict->set(0, nullptr); }},
      {"Dict::try_pop", [](Hub& hub) { return hub.dict->try_pop(0).value_or(nullptr); }},
      {"Tuple::get", [](Hub& hub) { return hub.tuple->get(0); }},
      {"WeakRef::lock", [&](Hub& /*hub*/) { return weak.lock(); }},
      {"referents", [&](Hub& hub) { return runtime().referents(hub).front(); }},
      {"ftgc_newref",
       [](Hub& hub) {
         return detail::Access::adopt<Object>(
             static_cast<detail::Header*>(ftgc_newref(detail::header_of(&hub))));
       }},
  };
  enum class Taker : std::uint8_t { owner, attached_later, unattached };
  for (const auto& [name, way] : ways) {
    for (const Taker taker : {Taker::owner, Taker::attached_later, Taker::unattached}) {
      SCOPED_TRACE(name + " " + std::to_string(static_cast<int>(taker)));
      Hub* dead = nullptr;
      {
        const Ref<Hub> hub = in_ring(make_with_tail<Hub, Field<Node>>(2));
        hub->right = hub->tail[0] = hub->tail[1] = hub;
        hub->shared = Ref<Node>(hub);
        hub->list->push(hub);
        hub->dict->set(0, hub);
        hub->tuple = Tuple::of(hub);
        weak = WeakRef<Node>(hub);
        dead = let_go(hub);
      }
      step_until(barrier_is_up);
      small_step();  // which reads it all
      ASSERT_TRUE(barrier_is_up());
      Ref<Object> taken;
      const auto take = [&, &take_from = way] { taken = take_from(*dead); };
      if (taker == Taker::owner) take();
      if (taker == Taker::attached_later) Thread(runtime(), take).join();
      if (taker == Taker::unattached) Thread(take).join();
      finish_pass();
      ASSERT_EQ(Counted::alive(), kRingSize + 2);
      taken = outside->left = nullptr;
      finish_pass();
      ASSERT_EQ(Counted::alive(), 1);
    }
  }
}

TEST_P(Validating, ASectionThatWasOpenBeforeTheBarrierSpoilsIt) {
  List<Node>* dead = nullptr;
  {
    const auto list = make<List<Node>>();
    list->push(in_ring(make<Node>()));
    list->get(0)->other = list;
    dead = let_go(list);
  }
  Gate opened;
  Gate passed;
  const Thread holder(runtime(), [&] {
    const CriticalSection section(*dead);
    opened.arrive();
    passed.poll();
  });
  opened.wait();
  finish_pass();
  EXPECT_EQ(Counted::alive(), kRingSize + 1);
  passed.arrive();
}

struct Plain : Node {};
struct Finalized : Node {
  void finalize() { ++runs; }
  static inline int runs = 0;
};

TEST_P(Validating, TheControlInterfaceMayBeUsedAtEveryStep) {
  const std::map<std::string, std::function<void()>> acts{
      {"objects", [&] { EXPECT_LE(runtime().objects().size(), kRingSize + 1U); }},
      {"collect", [&] { runtime().collect(); }},
      {"collect young", [&] { runtime().collect(0); }},
      {"freeze", [&] { runtime().freeze(), runtime().unfreeze(); }},
      {"untrack",
       [&] {
         const auto all = runtime().objects();
         for (const Ref<Object>& object : all) untrack(*object), track(*object);
       }},
      {"shutdown", [&] { start(); }},
  };
  for (const auto& [name, act] : acts) {
    SCOPED_TRACE(name);
    at_every_step([&] { let_go(in_ring(make<Plain>())); }, act, [] {});
    at_every_step([&] { Finalized::runs = 0, let_go(in_ring(make<Finalized>())); }, act,
                  [&] {
                    finish_pass();
                    EXPECT_EQ(Finalized::runs, 1);
                  });
  }
}

TEST_P(Validating, AWeakReferenceGivesAWholeRingOrNothingAtEveryStep) {
  std::vector<WeakRef<Node>> weak;
  std::vector<Ref<Node>> locked;
  at_every_step(
      [&] {
        const Ref<Node> ring = in_ring(make<Node>());
        weak = {WeakRef<Node>(ring), WeakRef<Node>(ring->left)};  // the oldest and the newest
        let_go(ring);
      },
      [&] { locked = {weak[0].lock(), weak[1].lock()}; },
      [&] {
        EXPECT_EQ(locked[0] != nullptr, locked[1] != nullptr);
        EXPECT_EQ(Counted::alive(), locked[0] ? kRingSize + 1 : 0);
        locked.clear();
      });
}

struct Watching : Node {
  WeakRef<Object> watch;
  using Edges = ftgc::Edges<&Node::left, &Node::right, &Node::other, &Watching::watch>;
};

// The callback holds the ring, so the weak reference is in its component.
TEST_P(Validating, ATargetThatDiesAfterValidationRunsNoCallbackOfTheGarbage) {
  Ref<Leaf> target = make<Leaf>();
  int calls = 0;
  {
    const Ref<Watching> ring = in_ring(make<Watching>());
    ring->watch = WeakRef<Object>(
        target, make_callable<void()>([&calls](const Ref<Watching>& /*ring*/) { ++calls; }, ring));
    let_go(ring);
  }
  step_until(is_validated);
  target = nullptr;
  finish_pass();
  EXPECT_EQ(calls, 0);
  EXPECT_EQ(Counted::alive(), 0);
}

// Each node watches what the one across the ring holds, so some targets die before their watchers.
TEST_P(Validating, AWeakReferenceThatOnlyTheGarbageHoldsRunsNoCallback) {
  int calls = 0;
  int calls_of_the_kept = 0;
  WeakRef<Object> kept;
  {
    std::vector<Ref<Watching>> nodes(kRingSize);
    for (Ref<Watching>& node : nodes) (node = make<Watching>())->other = make<Leaf>();
    for (std::size_t i = 0; i < nodes.size(); ++i) {
      nodes[i]->left = nodes[(i + 1) % nodes.size()];
      const Field<Object>& across = nodes[(i + nodes.size() / 2) % nodes.size()]->other;
      nodes[i]->watch = i % 4 == 1 ? nodes[i - 1]->watch : WeakRef(across, [&] { ++calls; });
    }
    kept = nodes[2]->watch = WeakRef<Object>(nodes[0]->other, [&] { ++calls_of_the_kept; });
    let_go(nodes[0]);
  }
  finish_pass();
  EXPECT_EQ(Counted::alive(), 0);
  EXPECT_EQ(calls, 0);
  EXPECT_EQ(calls_of_the_kept, 1);
}

TEST_P(Validating, AYoungCycleMayHoldResurrectedGarbageAtEveryStep) {
  at_every_step(
      [&] {
        let_go(in_ring(
            make<Finalizing>([](Finalizing& self) { make_ring(1)->other = Ref<Node>(&self); })));
      },
      [&] {
        // As an allocating thread does between two slices.
        const InRuntime in_runtime;
        detail::Mutator& self = in_runtime.self;
        const detail::CollectionLock lock(self, detail::CollectionLock::kWait);
        detail::collector().backend().collect(self, 0, detail::Reason::requested);
      },
      [&] { finish_pass(), finish_pass(); });
}

// A host that knows its objects by address.
struct Listed : Node {
  ~Listed() { first = first == this ? nullptr : first; }
  void finalize() {}
  static inline Listed* first = nullptr;
};

TEST_P(Validating, AReferenceByAddressIsRefusedOrGivesAWholeRingAtEveryStep) {
  at_every_step([&] { Listed::first = let_go(in_ring(make<Listed>())); },
                [&] {
                  Ref<Node> taken;
                  error_from([&] { taken = Ref<Node>(Listed::first); });
                  if (taken && taken->left) taken->left = nullptr;
                },
                [&] { finish_pass(); });
}

TEST_P(Validating, AskingAfterADeadRingDoesNotKeepItAlive) {
  WeakRef<Node> weak;
  const std::map<std::string, std::function<bool()>> is_there{
      {"expired", [&] { return !weak.expired(); }},
      {"lock", [&] { return weak.lock() != nullptr; }},
      {"objects", [&] { return runtime().objects().size() > 1; }},
  };
  for (const auto& [name, ask] : is_there) {
    {
      const Ref<Node> ring = in_ring(make<Node>());
      weak = WeakRef<Node>(ring);
      let_go(ring);
    }
    const std::uint64_t long_pauses = runtime().stats().oversize_batches;
    while (ask() && small_step()) {
    }
    EXPECT_FALSE(ask()) << name;
    EXPECT_EQ(runtime().stats().oversize_batches - long_pauses, name == "expired" ? 0U : 1U);
    runtime().collect();
  }
}

TEST_P(Validating, OnePassFreesAChainOfLargeCyclesWithFinalizers) {
  {
    Ref<Node> head;
    for (int ring = 0; ring < 8; ++ring) {
      const Ref<Node> next = std::exchange(head, in_ring(make<Finalized>()));
      head->right = next;
    }
    let_go(head);
  }
  EXPECT_EQ(step_through_pass(runtime()), 8U * (kRingSize + 1));
  EXPECT_EQ(Counted::alive(), 0);
}

struct WithLegacyFinalizer : Node {
  void legacy_finalize() {}
};

TEST_P(Validating, AllOfACycleWithALegacyFinalizerIsUncollectable) {
  let_go(in_ring(make<WithLegacyFinalizer>()));
  finish_pass();
  EXPECT_EQ(runtime().stats().uncollectable, kRingSize + 1U);
  const auto kept = runtime().take_garbage();
  ASSERT_EQ(kept.size(), 1U);
  static_ref_cast<Node>(kept.front())->left = nullptr;
}

TEST_P(Validating, SaveAllTakesEffectInTheMidstOfIt) {
  let_go(in_ring(make<Node>()));
  step_until(barrier_is_up);
  runtime().set_debug({.save_all = true});
  finish_pass();
  EXPECT_EQ(runtime().take_garbage().size(), kRingSize + 1U);
}

TEST_P(Validating, OnlyTheChosenThreadRunsItsFinalizers) {
  Finalized::runs = 0;
  FinalizerThread chosen(runtime());
  let_go(in_ring(make<Finalized>()));
  Thread(runtime(), [&] { finish_pass(); }).join();
  EXPECT_EQ(Finalized::runs, 0);
  EXPECT_EQ(Counted::alive(), kRingSize + 1);
  EXPECT_EQ(chosen.run(), 1U);
  finish_pass();
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(Validating, AHugeListThatHoldsItselfGoesUnderAnyPauseGoal) {
  restart({.automatic = false, .pause_goal = std::chrono::seconds(1)});
  {
    const auto list = make<List<>>(300'000U);
    list->set(0, list);
    list->set(1, make<Leaf>());
    let_go(list);
  }
  finish_pass();
  EXPECT_EQ(Counted::alive(), 0);
}

}  // namespace
}  // namespace ftgc::test
