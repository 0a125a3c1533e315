// Each mistake costs at most a leak, and is named.

#include <functional>
#include <stdexcept>
#include <string>

#include "tests/support/every_route.h"
#include "tests/support/handshake.h"
#include "tests/support/probes.h"

namespace ftgc::test {
namespace {

FTGC_SUITE(HostMistakes);
FTGC_ROUTE_AND_AGE_SUITE(CollectedMistakes);

using Kind = Diagnostic::Kind;

struct Forgetful : Object, Counted {
  Field<Forgetful> listed, forgotten;
  using Edges = ftgc::Edges<&Forgetful::listed>;
};

TEST_P(CollectedMistakes, AnEdgeLeftOutOnlyLeaksAndIsReportedByType) {
  Forgetful* leaked = nullptr;
  {
    const Ref<Forgetful> object = make<Forgetful>();
    object->forgotten = object;
    object->listed = make<Forgetful>();
    leaked = object.get();
  }
  EXPECT_EQ(collect().collected, 0U);
  stop();
  const std::string report = text_of(take_diagnostics(), Kind::leak);
  EXPECT_TRUE(mentions(report, "Forgetful"));
  EXPECT_TRUE(mentions(report, "2"));
  ASSERT_TRUE(leaked->listed);
  leaked->forgotten = nullptr;
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(HostMistakes, AWeakRefThatOutlivesTheRuntimeIsNoLeak) {
  const WeakRef<Node> weak = make<Node>();
  stop();
  EXPECT_EQ(take_diagnostics().size(), 0U);
}

TEST_P(HostMistakes, AnEdgeHiddenInAFunctionOnlyLeaksAndIsReportedByType) {
  struct Button : Node {
    std::function<void()> on_click;
  };
  Button* leaked = nullptr;
  {
    const Ref<Button> button = make<Button>();
    button->on_click = [button] {};
    leaked = button.get();
  }
  stop();
  EXPECT_TRUE(mentions(text_of(take_diagnostics(), Kind::leak), "Button"));
  std::exchange(leaked->on_click, nullptr)();
  EXPECT_EQ(Counted::alive(), 0);
}

// Its traverse makes one more move, until the test mends it.
struct Misreporting : Node {
  static inline std::function<void(Misreporting&, Visitor&)> mistake;
  void traverse(Visitor& visit) {
    visit(left);
    if (mistake) mistake(*this, visit);
    visit(right);
  }
};

class BadTraverse : public EveryRoute {
 protected:
  // Collects a dead cycle of two Misreporting nodes, and returns the diagnostics.
  std::string report_of(const std::function<void(Misreporting&, Visitor&)>& mistake) {
    const Ref<Node> live = make_ring(3);
    Node* dead = nullptr;
    {
      const Ref<Node> first = make<Misreporting>();
      first->left = make<Misreporting>();
      first->left->left = first;
      dead = first.get();
    }
    // A young collection that fails starts no scan for the automatic route to wait for.
    if (mode_under_test() == Mode::concurrent && route() == Route::automatic) age();
    Misreporting::mistake = mistake;
    if (route() == Route::collect) {
      EXPECT_EQ(runtime().collect(0).status, CollectResult::Status::failed);
    }
    // An automatic collection has no caller to give a status to.
    EXPECT_EQ(collect().status == CollectResult::Status::failed, route() != Route::automatic);
    Misreporting::mistake = nullptr;

    EXPECT_EQ(Counted::alive(), 5);
    EXPECT_EQ(length_of(Ref<Node>(dead)), 2U);
    EXPECT_TRUE(is_sound(runtime()));
    EXPECT_EQ(collect().collected, 2U);
    EXPECT_EQ(length_of(live), 3U);
    return text_of(take_diagnostics(), Kind::bad_traverse);
  }
};
FTGC_BY_EVERY_ROUTE(BadTraverse, true);

TEST_P(BadTraverse, AnEdgeReportedTwiceIsCaughtBeforeAnythingIsFreed) {
  const auto twice = [](Misreporting& self, Visitor& visit) { visit(self.left); };
  EXPECT_TRUE(mentions(report_of(twice), "Misreporting"));
}

TEST_P(BadTraverse, OneThatThrowsIsCaught) {
  const std::string report =
      report_of([](Misreporting&, Visitor&) { throw std::runtime_error("out of order"); });
  EXPECT_TRUE(mentions(report, "Misreporting"));
  EXPECT_TRUE(mentions(report, "out of order"));
}

TEST_P(BadTraverse, OneThatAllocatesIsCaught) {
  const std::string report = report_of([](Misreporting&, Visitor&) { make<Leaf>(); });
  EXPECT_TRUE(mentions(report, "Misreporting"));
  EXPECT_TRUE(mentions(report, "make"));
}

TEST_P(BadTraverse, OneThatAsksForAnotherPauseIsCaught) {
  const auto list = [this](Misreporting&, Visitor&) {
    ADD_FAILURE() << runtime().objects().size();
  };
  EXPECT_TRUE(mentions(report_of(list), "Misreporting"));
}

// The outside reference and the second report cancel out, so no count goes below zero.
TEST_P(CollectedMistakes, AnEdgeReportedTwiceToAnObjectThatTheHostHoldsDoesNotFreeIt) {
  const Ref<Node> held = make<Node>();
  held->left = make<Node>();
  {
    const Ref<Node> dead = make<Misreporting>();
    dead->right = dead;
    dead->left = held;
  }
  Misreporting::mistake = [](Misreporting& self, Visitor& visit) { visit(self.left); };
  collect();
  Misreporting::mistake = nullptr;
  EXPECT_TRUE(held->left);
  EXPECT_TRUE(mentions(text_of(take_diagnostics(), Kind::bad_traverse), "Misreporting"));
}

TEST_P(CollectedMistakes, ATraverseThatCopiesAHandleOrTakesASectionIsHarmless) {
  Ref<Node> live;
  on_threads(2, [&](int thread) {
    const Ref<Node> first = make<Misreporting>();
    first->left = make<Misreporting>();
    first->left->left = first;
    if (thread == 0) live = first;
  });
  Misreporting::mistake = [](Misreporting& self, Visitor&) {
    const Ref<Node> copy = self.left;
    const Ref<Node> again(&self);
    const CriticalSection section(self);
    safepoint();
  };
  EXPECT_EQ(collect().collected, 2U);
  Misreporting::mistake = nullptr;
  EXPECT_EQ(ref_count(*live), 2U);
  live = nullptr;
  EXPECT_TRUE(leaves_nothing());
}

TEST_P(CollectedMistakes, ATraverseMayTakeASectionThatAPausedThreadHolds) {
  const Ref<Node> node = make<Misreporting>();
  const Root<Node> root = node;
  Gate holding;
  Gate collected;
  const Thread holder(runtime(), [&] {
    const CriticalSection section(*node);
    holding.arrive();
    collected.poll();
  });
  holding.wait();
  make_ring(2);
  Misreporting::mistake = [](Misreporting& self, Visitor&) {
    const CriticalSection section(self);
    const Root<Node> copy = self.left;
  };
  EXPECT_EQ(collect().collected, 2U);
  Misreporting::mistake = nullptr;
  collected.arrive();
}

TEST_P(CollectedMistakes, ATraverseThatVisitsCopiesOfItsEdgesIsNamed) {
  struct Copying : Bag {
    void traverse(Visitor& visit) {
      for (auto copy : items) visit(copy);  // NOLINT(performance-for-range-copy): the mistake
    }
  };
  Bag* leaked = nullptr;
  {
    const Ref<Bag> bag = make<Copying>();
    bag->items.emplace_back(bag);
    leaked = bag.get();
  }
  collect();
  const std::string report = text_of(take_diagnostics(), Kind::bad_traverse);
  EXPECT_TRUE(mentions(report, "Copying"));
  EXPECT_TRUE(mentions(report, "copy"));
  ASSERT_EQ(Counted::alive(), 1);
  Ref<Bag>(leaked)->items.clear();
  EXPECT_EQ(Counted::alive(), 0);
}

struct Stillborn : Node {
  explicit Stillborn(const std::function<void(Stillborn&)>& before_throwing) {
    left = make<Node>();
    before_throwing(*this);
    throw std::runtime_error("stillborn");
  }
  void finalize() { ADD_FAILURE() << "an unfinished object was finalized"; }
};

TEST_P(HostMistakes, AConstructorThatThrowsLeaksNothing) {
  const std::size_t before = runtime().stats().heap_bytes;
  EXPECT_THROW(make<Stillborn>([](Stillborn&) {}), std::runtime_error);
  EXPECT_THROW(make<Stillborn>([](Stillborn& self) { self.left->left = Ref<Node>(&self); }),
               std::runtime_error);
  EXPECT_EQ(Counted::alive(), 0);
  EXPECT_EQ(runtime().stats().heap_bytes, before);
}

TEST_P(HostMistakes, ABaseThatThrowsBeforeTheHeaderIsBuiltLeaksNothing) {
  struct Refusing {
    Refusing() { throw std::runtime_error("refused"); }
    long padding = 0;
  };
  struct Late : Refusing, Node {};
  const std::size_t before = runtime().stats().heap_bytes;
  EXPECT_THROW(make<Late>(), std::runtime_error);
  EXPECT_EQ(runtime().stats().heap_bytes, before);
}

TEST_P(CollectedMistakes, HandlesThatAThrowingConstructorGaveAwayMayStillBeDropped) {
  Ref<Node> holder = make<Node>();
  WeakRef<Node> weak;
  const auto give_away = [&](Stillborn& self) {
    holder->left = Ref<Node>(&self);
    weak = holder->left;
  };
  EXPECT_THROW(make<Stillborn>(give_away), std::runtime_error);
  EXPECT_FALSE(weak.lock());
  EXPECT_EQ(collect().collected, 0U);
  holder = nullptr;
  EXPECT_TRUE(leaves_nothing());
}

TEST_P(CollectedMistakes, AFinalizersErrorGoesToTheHookAndTheCollectionGoesOn) {
  const auto fail = [](Finalizing&) { throw std::runtime_error("disk full"); };
  make<Finalizing>(fail);
  looped(make<Finalizing>(fail));
  looped(make<Finalizing>(fail));
  EXPECT_EQ(collect().collected, 2U);
  EXPECT_EQ(Counted::alive(), 0);
  const std::vector<Diagnostic> reports = take_diagnostics();
  EXPECT_EQ(reports.size(), 3U);
  for (const Diagnostic& report : reports) {
    EXPECT_EQ(report.kind, Kind::host_exception);
    EXPECT_TRUE(mentions(report.message, "Finalizing"));
    EXPECT_TRUE(mentions(report.message, "disk full"));
    EXPECT_THROW(std::rethrow_exception(report.exception), std::runtime_error);
  }
}

TEST_P(HostMistakes, ErrorsFromWeakCallbacksAndListenersGoToTheHook) {
  struct Failing : Listener {
    void on_start(const CollectionEvent& /*event*/) override { throw 1; }
    void on_stop(const CollectionEvent& /*event*/) override { throw 2; }
  };
  const auto listener = std::make_shared<Failing>();
  runtime().add_listener(listener);
  const WeakRef<Node> weak(make_ring(2), [] { throw std::runtime_error("callback failed"); });
  EXPECT_EQ(runtime().collect().collected, 2U);
  runtime().remove_listener(listener);
  const std::vector<Diagnostic> reports = take_diagnostics();
  EXPECT_EQ(reports.size(), 3U);
  EXPECT_TRUE(mentions(text_of(reports, Kind::host_exception), "callback failed"));
}

TEST_P(HostMistakes, AHookThatThrowsDoesNotStopTheCollection) {
  stop();
  Runtime careless({.mode = GetParam(), .on_diagnostic = [](const Diagnostic&) { throw 1; }});
  const Attach attach(careless);
  looped(make<Finalizing>([](Finalizing&) { throw 2; }));
  EXPECT_EQ(careless.collect().collected, 1U);
}

TEST_P(HostMistakes, GoToStandardErrorWhenThereIsNoHook) {
  stop();
  Runtime plain({.mode = GetParam(), .read_environment = false});
  const Attach attach(plain);
  testing::internal::CaptureStderr();
  make<Finalizing>([](Finalizing&) { throw std::runtime_error("disk full"); });
  EXPECT_TRUE(mentions(testing::internal::GetCapturedStderr(), "disk full"));
}

struct InStandardVector : Object {
  std::vector<Field<Node>> items;
  using Edges = ftgc::Edges<&InStandardVector::items>;
};

TEST_P(HostMistakes, MakingACustomTracedTypeOnAnUnattachedThreadNamesTheCures) {
  const auto expect_cure = [] {
    const std::string error = error_from([] { make<InStandardVector>(); });
    EXPECT_TRUE(mentions(error, "ftgc::Attach"));
    EXPECT_TRUE(mentions(error, "ftgc::Vector"));
    EXPECT_TRUE(mentions(error, "InStandardVector"));
  };
  Thread(expect_cure).join();
  const Detach detach;
  expect_cure();
}

TEST_P(HostMistakes, ASecondRuntimeIsRefusedAndLeavesTheFirstAlone) {
  make_ring(2);
  EXPECT_TRUE(mentions(error_from([] { const Runtime second; }), "Runtime"));
  EXPECT_EQ(runtime().mode(), GetParam());
  EXPECT_EQ(runtime().collect().collected, 2U);
}

TEST_P(HostMistakes, ARefToAnObjectThatMakeDidNotMakeIsRefused) {
  Node on_the_stack;
  EXPECT_TRUE(mentions(error_from([&] { const Ref<Node> ref(&on_the_stack); }), "ftgc::make"));
}

TEST_P(HostMistakes, AGenerationThatDoesNotExistIsNamed) {
  EXPECT_TRUE(mentions(error_from([&] { runtime().collect(3); }), "generation"));
  EXPECT_TRUE(mentions(error_from([&] { runtime().collect(-1); }), "generation"));
}

}  // namespace
}  // namespace ftgc::test
