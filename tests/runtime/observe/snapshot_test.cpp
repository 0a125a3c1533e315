#include <random>
#include <sstream>

#include "tests/runtime/observe/support.h"
#include "tests/support/every_mode.h"
#include "tests/support/nodes.h"

namespace ftgc::test {
namespace {

std::string label(const Object& object) {
  std::ostringstream text;
  text << type_name(object) << " at " << static_cast<const void*>(&object);
  return text.str();
}

std::string path_text(const std::string& anchor, const std::vector<const Object*>& path) {
  std::string text = label(*path.back()) + " is kept alive by:\n  " + anchor + "\n";
  for (const Object* step : path) text += "  -> " + label(*step) + "\n";
  return text;
}

FTGC_SUITE(Snapshots);

// Its immortal objects are in the snapshots of later runtimes too.
struct Lasting : Node {};

TEST_P(Snapshots, CountByTypeIncludesLeavesAndGarbageWithMostBytesFirst) {
  const auto bag = make<Bag>();
  for (int leaf = 0; leaf < 10; ++leaf) bag->items.emplace_back(make<Leaf>());
  bag->items.push_back(bag->items[0]);
  make_ring(100);

  std::vector<TypeCount> counts = HeapSnapshot(runtime()).count_by_type();
  std::erase_if(counts, [](const TypeCount& count) { return count.type.ends_with("Lasting"); });
  ASSERT_EQ(counts.size(), 3U);
  EXPECT_EQ(counts[0].type, "ftgc::test::Node");
  EXPECT_EQ(counts[0].objects, 100U);
  EXPECT_GE(counts[0].bytes, 100 * sizeof(Node));
  EXPECT_LT(counts[0].bytes, 200 * sizeof(Node));
  EXPECT_EQ(counts[1].type, "ftgc::test::Leaf");
  EXPECT_EQ(counts[1].objects, 10U);
  EXPECT_EQ(counts[2].type, "ftgc::test::Bag");
}

TEST_P(Snapshots, TypesOfOneNameAreCountedTogether) {
  const auto first = make<Type<Node>>("Twin")->make();
  const auto second = make<Type<Node>>("Twin")->make();
  std::vector<TypeCount> counts = HeapSnapshot(runtime()).count_by_type();
  std::erase_if(counts, [](const TypeCount& count) { return count.type != "Twin"; });
  ASSERT_EQ(counts.size(), 1U);
  EXPECT_EQ(counts[0].objects, 2U);
}

TEST_P(Snapshots, ThePathIsTheShortest) {
  const Root<Node> root(make<Node>());
  root->left = make<Node>();
  root->left->left = make<Node>();
  root->right = make<Node>();
  root->left->left->other = root->right->other = make<Leaf>();
  const Object& leaf = *root->right->other;

  EXPECT_EQ(HeapSnapshot(runtime()).why_alive(leaf),
            path_text("a Root", {root.get(), root->right.get(), &leaf}));
}

TEST_P(Snapshots, TheHandleThatNamesAnObjectIsNotTheAnswer) {
  const auto cache = make<Bag>();
  const Ref<Node> suspect = make_ring(2);
  cache->items.emplace_back(suspect);

  EXPECT_EQ(HeapSnapshot(runtime()).why_alive(*suspect),
            path_text("1 outside reference", {cache.get(), suspect.get()}) +
                "It is also held by 1 outside reference. That includes any handle of yours.\n");

  cache->items.clear();
  const Root<Node> rooted(suspect);
  EXPECT_EQ(HeapSnapshot(runtime()).why_alive(*suspect),
            label(*suspect) +
                " is held only by 2 outside references, a Root among them. That includes any "
                "handle of yours.\n");
}

TEST_P(Snapshots, AWeakReferenceKeepsNothingAlive) {
  const WeakRef<Node> weak(make_ring(3));
  const HeapSnapshot snapshot(runtime());
  const Ref<Node> suspect = weak.lock();
  EXPECT_EQ(snapshot.why_alive(*suspect),
            label(*suspect) + " is garbage that awaits a collection.\n");
}

TEST_P(Snapshots, ReferencesOfOtherThreadsAreCountedExactly) {
  const auto shared = make<Node>();
  const auto hot = make<Node>();
  ASSERT_TRUE(count_per_thread(*hot));
  std::vector<Ref<Node>> given{shared, shared, hot, hot};
  std::vector<Ref<Node>> taken;
  on_threads(1, [&](int) {
    given.clear();
    taken = {shared, hot};
  });

  const HeapSnapshot snapshot(runtime());
  EXPECT_TRUE(mentions(snapshot.why_alive(*shared), "only by 2 outside references."));
  EXPECT_TRUE(mentions(snapshot.why_alive(*hot), "only by 2 outside references."));
}

TEST_P(Snapshots, AnInstanceKeepsItsTypeAlive) {
  const auto instance = make<Type<Node>>("Red\x1b[31m")->make();
  const std::string text = HeapSnapshot(runtime()).why_alive(*Type<Node>::of(*instance));
  EXPECT_TRUE(mentions(text, "  1 outside reference\n  -> Red\\x1b[31m at 0x"));
}

TEST_P(Snapshots, AnImmortalObjectIsAnAnchor) {
  const auto immortal = make<Lasting>();
  make_immortal(*immortal);
  immortal->other = make<Leaf>();
  const HeapSnapshot snapshot(runtime());
  EXPECT_EQ(snapshot.why_alive(*immortal->other),
            path_text("make_immortal", {immortal.get(), immortal->other.get()}));
  EXPECT_EQ(snapshot.why_alive(*immortal), path_text("make_immortal", {immortal.get()}));
  immortal->other = nullptr;
}

TEST_P(Snapshots, AFrozenCycleIsAnAnchor) {
  Node* frozen = make_ring(1).get();
  runtime().freeze();
  frozen->right = make<Node>();
  EXPECT_EQ(HeapSnapshot(runtime()).why_alive(*frozen->right),
            path_text("a cycle through a frozen object", {frozen, frozen->right.get()}));
  runtime().unfreeze();
}

TEST_P(Snapshots, ACycleThroughAnUntrackedObjectIsAnAnchor) {
  Node* hidden = make_ring(2).get();
  untrack(*hidden);
  EXPECT_EQ(HeapSnapshot(runtime()).why_alive(*hidden->left),
            path_text("a cycle through an untracked object", {hidden, hidden->left.get()}));
  track(*hidden);
}

TEST_P(Snapshots, ItCallsGarbageExactlyWhatCollectionsGoOnToDestroy) {
  constexpr std::size_t kNodes = 24;
  for (unsigned seed = 0; seed < 40; ++seed) {
    SCOPED_TRACE(seed);
    std::mt19937 random(seed);
    std::vector<Ref<Node>> nodes;
    std::vector<WeakRef<Node>> watched;
    for (std::size_t index = 0; index < kNodes; ++index) {
      watched.emplace_back(nodes.emplace_back(make<Node>()));
      if (index == 3) runtime().freeze();
    }
    for (const Ref<Node>& node : nodes) {
      node->left = nodes[random() % kNodes];
      if (random() % 2 == 0) node->right = nodes[random() % kNodes];
      if (random() % 8 == 0) node->other = node;
    }
    untrack(*nodes[4]);  // just one, so that the snapshot sees every cycle
    const Ref<Node> held = seed % 2 == 0 ? nodes.back() : nullptr;
    nodes.clear();

    const HeapSnapshot snapshot(runtime());
    std::vector<bool> predicted_dead;
    for (const WeakRef<Node>& weak : watched) {
      const Ref<Node> node = weak.lock();
      predicted_dead.push_back(!node || mentions(snapshot.why_alive(*node), "is garbage"));
    }
    // Garbage behind a frozen or untracked object shows only once that has died.
    for (int layer = 0; layer < 6; ++layer) runtime().collect();
    for (std::size_t index = 0; index < kNodes; ++index) {
      EXPECT_EQ(watched[index].expired(), predicted_dead[index]) << "node " << index;
      if (Ref<Node> node = watched[index].lock()) nodes.push_back(std::move(node));
    }
    for (const Ref<Node>& node : nodes) node->other = node->left = node->right = nullptr;
    runtime().unfreeze();
  }
}

TEST_P(Snapshots, ATypeIsExplainedByHowMostOfItsObjectsAreHeld) {
  const auto in_use = make<Leaf>();
  const Root<Node> root(make<Node>());
  root->other = in_use;
  const auto cache = make<Bag>();
  for (int leaked = 0; leaked < 5; ++leaked) cache->items.emplace_back(make<Leaf>());
  root->left = make<Node>();
  root->left->other = cache;

  EXPECT_EQ(HeapSnapshot(runtime()).why_alive("ftgc::test::Leaf"),
            path_text("1 outside reference", {cache.get(), cache->items[0].get()}) +
                "Held this way: 5 of 6 objects of type ftgc::test::Leaf.\n");
}

TEST_P(Snapshots, ItSaysWhenThereIsNothingToExplain) {
  make_ring(2);
  const HeapSnapshot snapshot(runtime());

  EXPECT_EQ(snapshot.why_alive("ftgc::test::Node"),
            "Only garbage that awaits a collection: 2 objects of type ftgc::test::Node.\n");
  EXPECT_EQ(snapshot.why_alive("Node"), "The snapshot has no object of type Node.\n");
  EXPECT_TRUE(mentions(snapshot.why_alive(*make<Node>()), "Node is not in the snapshot"));
}

TEST_P(Snapshots, ALongPathIsShortened) {
  const Ref<Node> list = make_ring(20'000);
  const Node* last = list.get();
  while (last->left != list) last = last->left.get();
  EXPECT_TRUE(mentions(HeapSnapshot(runtime()).why_alive(*last),
                       label(*list->left) + "\n  -> (19996 more objects)\n"));

  const auto even = make<Type<Node>>("Even");
  const auto alternating = make<Node>();
  Node* end = alternating.get();
  for (int step = 1; step < 200; ++step) {
    end->left = step % 2 == 0 ? even->make() : make<Node>();
    end = end->left.get();
  }
  EXPECT_TRUE(mentions(HeapSnapshot(runtime()).why_alive(*end), "(150 more objects)"));
}

TEST_P(Snapshots, ItKeepsNothingAliveAndOutlivesTheRuntime) {
  const long before = Counted::alive();
  Ref<Node> instance = make<Type<Node>>(std::string(100, 'n'))->make();
  const HeapSnapshot snapshot(runtime());
  instance = nullptr;
  EXPECT_EQ(Counted::alive(), before);
  stop();
  EXPECT_TRUE(mentions(snapshot.why_alive(std::string(100, 'n')), "1 of 1 object of type nnn"));
}

TEST_P(Snapshots, AnUnattachedThreadTakesThemWhileOthersWork) {
  restart({.thresholds = Thresholds{200, 2, 2}});
  const Root<Node> root(make<Node>());
  root->other = make<Leaf>();
  const std::string expected = path_text("a Root", {root.get(), root->other.get()});
  const Object& leaf = *root->other;
  on_threads(3, [&](int index) {
    for (int round = 0; round < 20; ++round) {
      if (index == 0) {
        const Detach unattached;
        EXPECT_EQ(HeapSnapshot(runtime()).why_alive(leaf), expected);
      } else {
        for (int ring = 0; ring < 20; ++ring) make_ring(10);
      }
    }
  });
}

}  // namespace
}  // namespace ftgc::test
