// Fibers that park inside host code that the runtime has called.
#include <ftgc/detail/sanitizers.h>

#include <deque>

#include <optional>

#include "tests/hosts/support.h"
#include "tests/support/fiber.h"

namespace ftgc::test {
namespace {

FTGC_SUITE(Fibers);
FTGC_ROUTE_SUITE(FibersByRoute);

// More than deaths may nest.
constexpr int kManyFibers = 60;

struct ParksAtBirth : Node {
  ParksAtBirth() { Fiber::park(); }
};

void expect_prompt_deaths() {
  const long before = Counted::alive();
  make_chain(500);
  EXPECT_EQ(Counted::alive(), before);
}

TEST_P(FibersByRoute, ThatAreParkedInDeathsHoldNothingElseUp) {
  int parked = 0;
  const Action park = [&] {
    ++parked;
    Fiber::park();
  };
  std::deque<Fiber> fibers;
  for (std::size_t i = 0; i < kManyFibers; ++i) {
    fibers.emplace_back([&, i] { kCalledByCounting[i % 3].call(runtime(), park); }).resume();
  }
  EXPECT_EQ(parked, kManyFibers);
  // 7 is prime to their number, so this order is neither theirs nor its reverse.
  for (std::size_t i = 0; i < kManyFibers; ++i) {
    if (i % 20 == 0) {
      expect_prompt_deaths();
      Fiber(expect_prompt_deaths).finish();
      drop_rings(10);
      EXPECT_EQ(collect().collected, 20U);
    }
    fibers[i * 7 % kManyFibers].finish();
  }
  EXPECT_EQ(Counted::alive(), 0);
  expect_prompt_deaths();
  EXPECT_TRUE(is_sound(runtime()));
}

TEST_P(FibersByRoute, OnSmallStacksCollectBesideOneThatIsParked) {
  // Each is mapped just below the one before, or just above.
  constexpr std::size_t kSmall = 40 << 10;
  const std::size_t bytes = detail::under_asan() ? 4 * kSmall : kSmall;
  Fiber above([] { make<Dying>(Fiber::park); }, bytes);
  Fiber worker(
      [&] {
        drop_rings(10);
        EXPECT_EQ(collect().collected, 20U);
      },
      bytes);
  Fiber below([] { make<Dying>(Fiber::park); }, bytes);
  for (Fiber* next : {&above, &below, &worker, &above, &below}) next->resume();
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(Fibers, DestroyChainsOnTheirOwnStacksWhileEachLinkParks) {
  std::deque<Fiber> fibers;
  for (int i = 0; i < 4; ++i) {
    Ref<Node> chain;
    for (int link = 0; link < 20; ++link) {
      Ref<Node> parker = make<Dying>(Fiber::park);
      parker->left = make_chain(200, std::move(chain));
      chain = std::move(parker);
    }
    fibers.emplace_back([held = std::move(chain)]() mutable { held = nullptr; });
  }
  while (!std::ranges::all_of(fibers, &Fiber::is_done)) {
    for (Fiber& fiber : fibers) fiber.resume();
  }
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(Fibers, MayBeResumedWhileAnotherHasDetachedTheThread) {
  const auto try_one = [&](const HostCode& code) {
    SCOPED_TRACE(code.name);
    Fiber parked([&] { code.call(runtime(), Fiber::park); });
    Fiber sleeper([] {
      const Detach asleep;
      Fiber::park();
    });
    parked.resume();
    sleeper.resume();
    EXPECT_FALSE(is_attached());
    parked.finish();
    EXPECT_TRUE(is_attached() || !has_single_lock());
    sleeper.finish();
    EXPECT_TRUE(is_attached());
    EXPECT_TRUE(collects_everything(runtime()));
  };
  const Repeater inspector(runtime(), [&] { EXPECT_TRUE(is_sound(runtime())); });
  std::ranges::for_each(kCalledByCounting, try_one);
  std::ranges::for_each(kCalledByCollecting, try_one);
  try_one({"constructor", [](Runtime&, const Action&) { looped(make<ParksAtBirth>()); }});
}

TEST_P(Fibers, MayEachDetachInsideADeathAndComeBackInAnyOrder) {
  const Action sleep = [] {
    const Detach asleep;
    Fiber::park();
  };
  std::array<std::size_t, 3> order{0, 1, 2};
  do {
    std::deque<Fiber> fibers;
    for (const HostCode& code : kCalledByCounting) {
      const auto body = [&] {
        const Attach attach(runtime());
        code.call(runtime(), sleep);
        EXPECT_TRUE(is_attached());
      };
      fibers.emplace_back(body).resume();
    }
    EXPECT_FALSE(is_attached());
    for (const std::size_t next : order) fibers[next].finish();
    EXPECT_TRUE(is_attached());
    EXPECT_EQ(Counted::alive(), 0);
  } while (std::ranges::next_permutation(order).found);
}

TEST_P(Fibers, StayAttachedWhenAnotherEndsItsAttachInsideADetach) {
  Fiber sleeper([] {
    const Detach asleep;
    Fiber::park();
  });
  Fiber attacher([&] {
    const Attach attach(runtime());
    Fiber::park();
  });
  Fiber parked([] {
    Fiber::park();
    with_finalizer(Fiber::park);
    EXPECT_TRUE(is_attached());
  });
  for (Fiber* next : {&parked, &sleeper, &attacher, &parked, &attacher, &parked, &sleeper})
    next->resume();
}

TEST_P(Fibers, LeaveTheirSchedulerDetached) {
  const Detach scheduling;
  Fiber parked([&] {
    const Attach attach(runtime());
    make<Dying>(Fiber::park);
  });
  Fiber sleeper([&] {
    const Attach attach(runtime());
    const Detach asleep;
    Fiber::park();
  });
  for (Fiber* next : {&parked, &sleeper, &parked, &sleeper}) next->resume();
  EXPECT_FALSE(is_attached());
}

TEST_P(FibersByRoute, ThatAreParkedInConstructorsSeeNoCollection) {
  std::deque<Fiber> fibers;
  for (int i = 0; i < 3; ++i) fibers.emplace_back([] { looped(make<ParksAtBirth>()); }).resume();
  EXPECT_EQ(collect().collected, 0U);
  for (Fiber& fiber : fibers) fiber.finish();
  EXPECT_EQ(collect().collected, 3U);
}

TEST_P(FibersByRoute, MayParkInsideACollectionWhileOthersDropChains) {
  for (int i = 0; i < 3; ++i) {
    looped(with_finalizer(Fiber::park))->left = make<Dying>(Fiber::park);
    looped(make<Dying>(Fiber::park))->left = make_chain(300, make<Dying>(Fiber::park));
  }
  Fiber collector([&] { collect(); });
  for (collector.resume(); !collector.is_done(); collector.resume()) {
    bool died = false;
    make_chain(100, make<Dying>([&] { died = true; }));
    EXPECT_TRUE(died);
    EXPECT_EQ(runtime().collect().status, CollectResult::Status::skipped);
  }
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(Fibers, ThatHoldACollectionUpAreReportedOnce) {
  for (const HostCode& code : kCalledByCollecting) {
    SCOPED_TRACE(code.name);
    Fiber parked([&] { code.call(runtime(), Fiber::park); });
    parked.resume();
    runtime().enable();
    drop_large_cycles(40);
    runtime().disable();
    const std::vector<Diagnostic> reports = take_diagnostics();
    EXPECT_EQ(reports.size(), 1U);
    EXPECT_TRUE(mentions(text_of(reports, Diagnostic::Kind::stalled), "parked its fiber"));
    parked.finish();
    EXPECT_TRUE(collects_everything(runtime()));
  }
}

TEST_P(Fibers, ThatHoldAContainerHalfClearedAreReportedOnce) {
  Ref<Bag> bag = make<Bag>();
  bag->items.emplace_back(make<Dying>(Fiber::park));
  Fiber parked([&] { bag->items.clear(); });
  parked.resume();
  runtime().enable();
  for (int i = 0; i < 100; ++i) {
    const Ref<Bag> cycle = make<Bag>();
    cycle->items.emplace_back(cycle);
    cycle->items.emplace_back(make<Heavy>());
  }
  runtime().disable();
  const std::vector<Diagnostic> reports = take_diagnostics();
  EXPECT_EQ(reports.size(), 1U);
  EXPECT_TRUE(mentions(text_of(reports, Diagnostic::Kind::stalled), "container"));
  parked.finish();
  bag = nullptr;
  EXPECT_TRUE(collects_everything(runtime()));
}

TEST_P(Fibers, ThatHeldAContainerHalfClearedAreNotBlamedForLaterGrowth) {
  const Ref<Bag> bag = make<Bag>();
  bag->items.emplace_back(make<Dying>(Fiber::park));
  Fiber parked([&] { bag->items.clear(); });
  parked.resume();
  runtime().collect();
  parked.finish();
  {
    // No pause comes to see that the destructor has ended.
    const NoCollect no_collect;
    runtime().enable();
    for (int i = 0; i < 100; ++i) bag->items.emplace_back(make<Heavy>());
    runtime().disable();
  }
  EXPECT_EQ(text_of(take_diagnostics(), Diagnostic::Kind::stalled), "");
}

TEST_P(Fibers, ThatTheirThreadLeavesParkedDoNotTroubleTheNextThread) {
  // A destructor that never returns leaves its object behind, so this one is not Counted.
  struct Forsaken : Object {
    void finalize() { Fiber::park(); }
  };
  std::optional<Fiber> parked;
  Thread(runtime(), [&] { parked.emplace([] { make<Forsaken>(); }).resume(); }).join();
  // It takes the same record. This thread keeps any single lock, for which a reader never waits.
  const Ref<Leaf> leaf = make<Leaf>();
  const WeakRef<Leaf> weak(leaf);
  std::thread([&] { EXPECT_EQ(weak.lock(), leaf); }).join();
}

}  // namespace
}  // namespace ftgc::test
