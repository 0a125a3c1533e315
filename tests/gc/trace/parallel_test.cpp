// Collections large enough for workers to share.

#include <algorithm>
#include <random>
#include <vector>

#include "tests/support/every_mode.h"
#include "tests/support/handshake.h"
#include "tests/support/probes.h"

namespace ftgc::test {
namespace {

FTGC_SUITE_IN(Parallel, Mode::stw, Mode::concurrent);

// A binary tree in shuffled order, whose leaves point at random nodes.
Ref<Node> make_tangle(std::size_t size) {
  std::mt19937 random(static_cast<unsigned>(size));
  std::vector<Ref<Node>> nodes(size);
  std::ranges::generate(nodes, [] { return make<Node>(); });
  std::ranges::shuffle(nodes, random);
  const auto child = [&](std::size_t index) {
    return nodes[index < size ? index : random() % size];
  };
  for (std::size_t i = 0; i < size; ++i) {
    nodes[i]->left = child(2 * i + 1);
    nodes[i]->right = child(2 * i + 2);
  }
  nodes.back()->other = nodes.front();
  return nodes.front();
}

TEST_P(Parallel, FindsExactlyTheGarbage) {
  constexpr std::size_t kPart = 110'000;
  // One count of workers a mode keeps the test short; the modes share this code.
  restart({.automatic = false, .workers = GetParam() == Mode::stw ? 2U : 4U});
  Root<Node> rooted = make_tangle(kPart);
  Ref<Node> held;
  on_threads(1, [&](int) { held = make_tangle(kPart + 1); });

  Ref<Bag> wide = make<Bag>();
  std::vector<WeakRef<Node>> weak;
  int finalized = 0;
  for (int i = 0; i < 1000; ++i) {
    weak.emplace_back(looped(make<Finalizing>([&](Finalizing&) { ++finalized; })));
    wide->items.emplace_back(make_ring(2));
  }
  make_tangle(kPart + 2)->other = held;

  EXPECT_EQ(runtime().collect().collected, kPart + 2 + 1000);
  EXPECT_EQ(finalized, 1000);
  EXPECT_TRUE(std::ranges::all_of(weak, &WeakRef<Node>::expired));
  EXPECT_EQ(Counted::alive(), static_cast<long>(2 * kPart + 1 + 2001));
  rooted = nullptr;
  held = nullptr;
  wide = nullptr;
  EXPECT_TRUE(collects_everything(runtime()));
}

// Large enough for its edges to be sorted into bins, and for workers to take the garbage apart.
TEST_P(Parallel, FreesPlainGarbageWhoseEdgesLeadAllOverTheHeap) {
  constexpr std::size_t kLive = 60'000;
  constexpr std::size_t kDead = 310'000;
  restart({.automatic = false, .workers = GetParam() == Mode::stw ? 2U : 1U});
  Ref<Node> dead = make_tangle(kDead);
  const Ref<Node> held = make_tangle(kLive);
  dead->left->other = held;
  EXPECT_EQ(runtime().collect().collected, 0U);
  Root<Node> rooted = dead;
  EXPECT_EQ(runtime().collect().collected, 0U);
  const std::size_t count = ref_count(*held);
  dead = nullptr;
  rooted = nullptr;
  EXPECT_EQ(runtime().collect().collected, kDead);
  EXPECT_EQ(Counted::alive(), static_cast<long>(kLive));
  EXPECT_EQ(ref_count(*held), count - 1);
}

}  // namespace
}  // namespace ftgc::test
