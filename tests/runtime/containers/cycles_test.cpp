// A cycle through each kind of container, found in each way that a collection can start.
#include <array>
#include <chrono>
#include <string>

#include "tests/runtime/containers/elements.h"
#include "tests/support/handshake.h"

namespace ftgc::test {
namespace {

FTGC_ROUTE_AND_AGE_SUITE(ContainerCycles);
FTGC_SUITE(YoungContainerCycles);

struct Row : Object {
  explicit Row(TailSpace<Field<Object>> space) : cells(std::move(space)) {}
  Tail<Field<Object>> cells;
  using Edges = ftgc::Edges<&Row::cells>;
};

struct Mailbox : Object {
  AtomicField<Object> letter;
  using Edges = ftgc::Edges<&Mailbox::letter>;
};

struct Prototype : Type<Leaf> {
  Prototype() : Type("Prototype") {}
  Field<Object> owner;
  using Edges = ftgc::Edges<&Prototype::owner>;
};

// Each gives an object from which the node can be reached.
constexpr auto kHolders = std::to_array<Ref<Object> (*)(const Ref<Node>&)>({
    [](const Ref<Node>& node) -> Ref<Object> {
      auto list = make<List<>>();
      for (int i = 0; i < 9; ++i) list->insert(0, node);
      list->erase(3);
      return list;
    },
    [](const Ref<Node>& node) -> Ref<Object> {
      auto dict = make<Dict<std::string>>();
      for (std::size_t i = 0; i < 9; ++i) dict->set(std::string(10 * i, 'k'), node);
      dict->erase("");
      return dict;
    },
    [](const Ref<Node>& node) -> Ref<Object> {
      auto dict = make<Dict<Ref<Object>>>();
      dict->set(node, make<Leaf>());
      return dict;
    },
    [](const Ref<Node>& node) -> Ref<Object> { return Tuple::of(make<Leaf>(), node, node); },
    [](const Ref<Node>& node) -> Ref<Object> {
      auto row = make_with_tail<Row, Field<Object>>(40);
      row->cells[39] = node;
      return row;
    },
    [](const Ref<Node>& node) -> Ref<Object> {
      return make_callable<void()>([](const Ref<Node>& /*captured*/) {}, node);
    },
    [](const Ref<Node>& node) -> Ref<Object> {
      auto mailbox = make<Mailbox>();
      mailbox->letter = node;
      return mailbox;
    },
    [](const Ref<Node>& node) -> Ref<Object> {
      const auto type = make<Prototype>();
      type->owner = node;
      return type->make();
    },
});
// A node and a holder for each, and the Prototype.
constexpr std::size_t kTrackedInCycles = 2 * kHolders.size() + 1;

// Only the holders are kept, so that all else lives through their edges alone.
std::vector<Ref<Object>> make_cycles() {
  std::vector<Ref<Object>> holders;
  for (const auto hold : kHolders) {
    const auto node = make<Node>();
    node->other = holders.emplace_back(hold(node));
  }
  return holders;
}

TEST_P(ContainerCycles, LiveWhileHeldAndThenAreCollected) {
  auto holders = make_cycles();
  const long alive = Counted::alive();
  EXPECT_EQ(collect().collected, 0U);
  EXPECT_EQ(Counted::alive(), alive);
  EXPECT_EQ(runtime().verify_heap(), std::vector<std::string>());
  holders.clear();
  EXPECT_EQ(collect().collected, kTrackedInCycles);
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(ContainerCycles, AreCollectedWithNoBackstop) {
  make_cycles();
  EXPECT_EQ(collect().collected, kTrackedInCycles);
  EXPECT_EQ(Counted::alive(), 0);
  const Stats stats = runtime().stats();
  EXPECT_EQ(stats.backstops, 0U);
  const bool scanned = mode_under_test() == Mode::concurrent && GetParam().old_garbage;
  EXPECT_EQ(stats.scan_collected, scanned ? kTrackedInCycles : 0);
}

TEST_P(YoungContainerCycles, NeedOnlyAYoungCollection) {
  make_cycles();
  EXPECT_EQ(runtime().collect(0).collected, kTrackedInCycles);
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(ContainerCycles, OutliveTheThreadThatMadeThem) {
  on_threads(2, [](int) { make_cycles(); });
  EXPECT_EQ(collect().collected, 2 * kTrackedInCycles);
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(ContainerCycles, AreIntactAndMayGrowInAFinalizer) {
  auto list = make<List<>>();
  list->push(make<Finalizing>([](Finalizing& self) {
    const auto own = static_ref_cast<List<>>(self.other);
    EXPECT_EQ(own->get(0).get(), &self);
    for (int i = 0; i < 100; ++i) own->push(own);
  }));
  static_ref_cast<Node>(list->get(0))->other = list;
  list = nullptr;
  EXPECT_EQ(collect().collected, 2U);
  EXPECT_EQ(Counted::alive(), 0);
}

// The ring is never in a place for long, and storage that a scan is reading is given up.
TEST_P(ContainerCycles, SpareWhatAnotherThreadMovesBetweenThem) {
  restart({.automatic = false, .switch_interval = std::chrono::microseconds(50)});
  const auto list = make<List<>>();
  const auto dict = make<Dict<int>>();
  const auto mailbox = make<Mailbox>();
  mailbox->letter = make_ring(3);
  {
    const Repeater mover(runtime(), [&] {
      list->push(mailbox->letter.exchange(nullptr));
      safepoint();
      dict->set(0, list->pop());
      list->clear();
      safepoint();
      mailbox->letter = dict->get(0);
      dict->clear();
    });
    poll_until([&] { return mover.steps() != 0; });
    make_cycles();
    EXPECT_EQ(collect().collected, kTrackedInCycles);
  }
  ASSERT_EQ(Counted::alive(), 3);
  const auto ring = static_ref_cast<Node>(mailbox->letter.load());
  EXPECT_EQ(ring->left->left->left, ring);
}

}  // namespace
}  // namespace ftgc::test
