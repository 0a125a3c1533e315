// The other suites rely on each route taking the path that it is named for.
#include <memory>
#include <set>

#include "tests/support/every_route.h"
#include "tests/support/probes.h"

namespace ftgc::test {
namespace {

FTGC_ROUTE_SUITE(Routes);

// The kinds of the collections that freed something. They run one at a time.
struct Harvests : Listener {
  void on_stop(const CollectionEvent& event) override {
    if (event.collected == 0) return;
    kinds.insert(event.kind);
    requested |= event.reason == CollectionEvent::Reason::requested;
  }
  std::set<CollectionEvent::Kind> kinds;
  bool requested = false;
};

std::set<CollectionEvent::Kind> kinds_for_young_and_old_garbage(const Way& way) {
  using enum CollectionEvent::Kind;
  if (way.route == Route::collect || way.mode == Mode::stw) return {full};
  if (way.mode == Mode::gil_incremental) return {increment};
  return {young, way.mode == Mode::gil ? full : batch};
}

TEST_P(Routes, FreeGarbageByPartialCollectionsWhereTheModeHasThem) {
  const auto harvests = std::make_shared<Harvests>();
  runtime().add_listener(harvests);
  const Thresholds thresholds = runtime().thresholds();
  for (int round = 0; round < 3; ++round) {
    drop_rings(20);
    age();
    drop_rings(5);
    EXPECT_EQ(Counted::alive(), 50);
    EXPECT_EQ(collect().collected, 50U);
    EXPECT_EQ(Counted::alive(), 0);
  }
  EXPECT_EQ(harvests->kinds, kinds_for_young_and_old_garbage(GetParam()));
  EXPECT_EQ(harvests->requested, route() != Route::automatic);
  EXPECT_FALSE(runtime().is_enabled());
  EXPECT_EQ(runtime().thresholds(), thresholds);
}

TEST_P(Routes, FreeAChainOfOldCyclesFromEitherEnd) {
  for (const bool forwards : {true, false}) {
    Ref<Node> last = make_ring(2);
    for (int i = 0; i < 40; ++i) {
      Ref<Node> next = make_ring(2);
      (forwards ? last : next)->right = forwards ? next : last;
      last = std::move(next);
    }
    last = nullptr;
    age();
    EXPECT_EQ(collect().collected, 82U);
  }
}

TEST_P(Routes, FreeAnOldCustomTracedCycle) {
  auto bag = make<Bag>();
  bag->items.emplace_back(bag);
  bag = nullptr;
  age();
  EXPECT_EQ(collect().collected, 1U);
  EXPECT_EQ(Counted::alive(), 0);
}

}  // namespace
}  // namespace ftgc::test
