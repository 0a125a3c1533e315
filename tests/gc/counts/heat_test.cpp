// Objects that become hot by themselves.

#include <algorithm>
#include <array>
#include <vector>

#include "gc/counts/owner.h"
#include "gc/counts/per_thread_counts.h"
#include "gc/pacer/throttle.h"
#include "tests/support/every_route.h"
#include "tests/support/handshake.h"
#include "tests/support/probes.h"

namespace ftgc::test {
namespace {

using namespace std::chrono_literals;
namespace pacer = detail::pacer;

bool is_hot(const Object& object) {
  return (detail::header_of(&object)->ob_ref_shared.load() & detail::kHot) != 0;
}

// For a thread that did not make it. Enough copies for the rarest sampling.
template <class T>
void copy_until_hot(const Ref<T>& object) {
  for (std::size_t left = std::size_t{64} * pacer::kLongestHeatPeriod; left != 0; --left) {
    if (is_hot(*Ref<T>(object))) return;
  }
  ADD_FAILURE() << "it did not become hot";
}

template <class T>
Ref<T> heated(Ref<T> object) {
  Thread([&] { copy_until_hot(object); }).join();
  return object;
}

void heat_at_once(const Ref<Leaf>& object) {
  const detail::Visit visit;
  detail::Owner::disown(detail::Access::peek(object));
  detail::make_hot(detail::Access::peek(object));
}

FTGC_SUITE_IN(Heat, Mode::stw, Mode::concurrent);

TEST_P(Heat, CountingAHotObjectLeavesItsHeaderAlone) {
  const Ref<Leaf> hot = heated(make<Leaf>());
  on_threads(2, [&](int /*thread*/) {
    const std::int64_t before = detail::header_of(hot.get())->ob_ref_shared.load();
    const std::vector copies(3, hot);
    EXPECT_EQ(detail::header_of(hot.get())->ob_ref_shared.load(), before);
  });
}

TEST_P(Heat, ItDiesAtItsLastDropWhicheverThreadCountedThatReference) {
  for (std::size_t last = 0; last != 3; ++last) {
    std::array<Ref<Leaf>, 3> held{heated(make<Leaf>())};
    held[1] = held[0];
    Thread([&] { held[2] = held[0]; }).join();
    EXPECT_EQ(ref_count(*held[0]), 3U);
    held[(last + 1) % 3] = nullptr;
    Thread([&] { held[(last + 2) % 3] = nullptr; }).join();
    EXPECT_EQ(ref_count(*held[last]), 1U);
    EXPECT_EQ(Counted::alive(), 1);
    held[last] = nullptr;
    EXPECT_EQ(Counted::alive(), 0);
  }
}

TEST_P(Heat, ItDiesWhileItsMakerAndAThreadThatCountedItSleep) {
  Ref<Leaf> hot = make<Leaf>();
  Gate counted;
  Gate dropped;
  const Thread counter([&] {
    copy_until_hot(hot);
    hot = Ref<Leaf>(hot);
    counted.arrive();
    dropped.block();
  });
  const Thread dropper([&] {
    counted.block();
    hot = nullptr;
    EXPECT_EQ(Counted::alive(), 0);
    dropped.arrive();
  });
  dropped.block();
}

TEST_P(Heat, AWeakReferenceGivesItUntilItsLastDrop) {
  Ref<Leaf> hot = heated(make<Leaf>());
  const WeakRef<Leaf> weak(hot);
  Ref<Leaf> locked;
  Thread([&] {
    for (int times = 0; times != 3; ++times) locked = weak.lock();
  }).join();
  EXPECT_EQ(locked, hot);
  hot = nullptr;
  EXPECT_FALSE(weak.expired());
  locked = nullptr;
  EXPECT_EQ(Counted::alive(), 0);
  EXPECT_EQ(weak.lock(), nullptr);
}

TEST_P(Heat, ItIsFinalizedOnceAndMayBeResurrected) {
  int finalized = 0;
  Ref<Finalizing> saved;
  heated(make<Finalizing>([&](Finalizing& self) {
    ++finalized;
    saved = Ref<Finalizing>(&self);
  }));
  ASSERT_NE(saved, nullptr);
  saved = nullptr;
  EXPECT_EQ(finalized, 1);
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(Heat, SomeCoolToMakeRoomAndKeepTheirCounts) {
  std::vector<Ref<Leaf>> objects(pacer::kMostHotObjects + 1000);
  std::vector<Ref<Leaf>> copies;
  for (Ref<Leaf>& object : objects) {
    object = make<Leaf>();
    heat_at_once(object);
    copies.push_back(object);
  }
  EXPECT_TRUE(is_hot(*objects.back()));
  EXPECT_LE(std::ranges::count_if(objects, [](const Ref<Leaf>& each) { return is_hot(*each); }),
            std::ptrdiff_t{pacer::kMostHotObjects});
  objects.clear();
  EXPECT_EQ(Counted::alive(), std::ssize(copies));
  copies.clear();
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(Heat, TheTablesOpenAgainWhileObjectsKeepCooling) {
  const Ref<Leaf> lasting = heated(make<Leaf>());
  bool has_opened = false;
  for (int left = 100'000; left != 0 && !has_opened; --left) {
    heat_at_once(make<Leaf>());
    has_opened = Ref<Leaf>(lasting) != nullptr && detail::are_tables_open.load();
  }
  EXPECT_TRUE(has_opened);
}

TEST_P(Heat, ItMayOutliveItsRuntimeOrTurnImmortal) {
  restart({.automatic = false, .report_leaks = false});
  struct Uncounted : Object {};
  const Ref<Uncounted> immortal = heated(make<Uncounted>());
  make_immortal(*immortal);
  EXPECT_EQ(ref_count(*immortal), SIZE_MAX);
  Ref<Leaf> hot = heated(make<Leaf>());
  Ref<Leaf> copy = hot;
  stop();
  hot = nullptr;
  EXPECT_EQ(Counted::alive(), 1);
  copy = nullptr;
  EXPECT_EQ(Counted::alive(), 0);
}

class HotCycles : public EveryRoute {};
std::vector<Way> ways_with_free_threads() {
  std::vector<Way> ways = every_way(/*both_ages=*/true);
  std::erase_if(ways,
                [](Way way) { return way.mode != Mode::stw && way.mode != Mode::concurrent; });
  return ways;
}
INSTANTIATE_TEST_SUITE_P(, HotCycles, testing::ValuesIn(ways_with_free_threads()), way_name);

TEST_P(HotCycles, ACountInATableKeepsOneAliveAndItIsCollectedAfterThat) {
  Ref<Node> ring = heated(make_ring(3));
  Ref<Node> in_table;
  Thread([&] { in_table = ring; }).join();
  const WeakRef<Node> weak(ring);
  ring = nullptr;
  collect();
  EXPECT_EQ(Counted::alive(), 3);
  EXPECT_EQ(weak.lock(), in_table);
  in_table = nullptr;
  EXPECT_TRUE(leaves_nothing());
  EXPECT_EQ(weak.lock(), nullptr);
}

TEST_P(HotCycles, OneThatOnlyADeadCycleHoldsDiesWithIt) {
  make_ring(2)->other = heated(make<Leaf>());
  {
    const Ref<Node> hot = heated(make<Node>());
    make_ring(2)->right = hot;
    make_ring(2)->right = hot;
  }
  EXPECT_TRUE(leaves_nothing());
}

TEST(HeatPeriod, GrowsWhileTheTablesCloseOftenAndShrinksOnceTheyDoNot) {
  std::uint32_t period = pacer::kShortestHeatPeriod;
  EXPECT_EQ(pacer::next_heat_period(period, 100us, /*are_tables_closing=*/false), period);
  for (int times = 0; times != 40; ++times) period = pacer::next_heat_period(period, 100us, true);
  EXPECT_EQ(period, pacer::kLongestHeatPeriod);
  for (int times = 0; times != 40; ++times) period = pacer::next_heat_period(period, 1s, true);
  EXPECT_EQ(period, pacer::kShortestHeatPeriod);
}

}  // namespace
}  // namespace ftgc::test
