// A runtime that ends while threads and objects go on.

#include <atomic>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "gc/control/collector.h"
#include "tests/support/every_route.h"
#include "tests/support/handshake.h"
#include "tests/support/probes.h"

namespace ftgc::test {
namespace {

FTGC_SUITE(Shutdown);
FTGC_ROUTE_SUITE(NextRuntime);

TEST_P(Shutdown, AThreadThatAttachesInALoopIsRefusedCleanly) {
  for (int round = 0; round < 10; ++round) {
    restart(quick_turns());
    Runtime& ending = runtime();
    Gate looping(2);
    const auto attach_until_refused = [&] {
      const std::string refusal = error_from([&] {
        for (bool first = true;; first = false) {
          const Attach attach(ending);
          make<Leaf>();
          if (first) looping.arrive();
        }
      });
      EXPECT_TRUE(mentions(refusal, "untime"));
      EXPECT_FALSE(is_attached());
    };
    Thread first(attach_until_refused);
    Thread second(attach_until_refused);
    looping.wait();
    stop();
  }
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(Shutdown, ThreadsThatAreStillAttachedGoOnButCanMakeNothing) {
  Gate ready(3);
  Gate gone;
  Mutex mutex;
  mutex.lock();
  const auto outlive = [&](auto wait) {
    return Thread(runtime(), [&, wait] {
      Ref<Leaf> mine = make<Leaf>();
      ready.arrive();
      wait();
      EXPECT_TRUE(mentions(error_from([] { make<Leaf>(); }), "untime"));
      EXPECT_EQ(ref_count(*Ref(mine)), 2U);
    });
  };
  {
    const Thread running = outlive([&] { gone.poll(); });
    const Thread sleeping = outlive([&] { gone.wait(); });
    const Thread parked = outlive([&] { const std::lock_guard lock(mutex); });
    ready.wait();
    stop();
    gone.arrive();
    mutex.unlock();
  }
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(Shutdown, ThreadsThatAreMakingObjectsLoseNone) {
  for (int round = 0; round < 10; ++round) {
    restart({.thresholds = Thresholds{50, 2, 2}, .report_leaks = false});
    Gate making(2);
    const auto make_until_refused = [&] {
      making.arrive();
      EXPECT_THROW(while (true) { const WeakRef<Node> weak(make_chain(100)); }, Error);
    };
    const Thread first(runtime(), make_until_refused);
    const Thread second(runtime(), make_until_refused);
    making.wait();
    stop();
  }
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(Shutdown, AConstructorMayOutlastItsRuntime) {
  struct Slow : Node {
    Slow(Gate& begun, Gate& may_end) {
      begun.arrive();
      may_end.wait();
    }
  };
  Gate begun;
  Gate may_end;
  Ref<Slow> made;
  Thread maker(runtime(), [&] { made = make<Slow>(begun, may_end); });
  begun.wait();
  restart({.automatic = false});
  may_end.arrive();
  maker.join();
  EXPECT_EQ(runtime().collect().collected, 0U);
  made = nullptr;
  EXPECT_TRUE(collects_everything(runtime()));
}

TEST_P(Shutdown, WaitsForACollectionThatIsInAFinalizer) {
  stop();
  std::optional<Runtime> ending(std::in_place, Options{.mode = GetParam(), .automatic = false});
  // Attached throughout, so that this thread is detached only while it waits.
  const Attach attach(*ending);
  const detail::ThreadRecord& closer = *detail::this_thread_record;
  std::atomic<bool> ended = false;
  Gate finalizing;
  looped(make<Finalizing>([&](Finalizing&) {
    finalizing.arrive();
    poll_until([&] {
      return detail::collector().settings.closing.load() &&
             closer.state.load() == detail::ThreadState::out;
    });
    ASSERT_FALSE(ended.load());
    make_ring(3);  // which only a collection after this one can free
  }));
  const Thread collector(*ending, [&alive = *ending] { EXPECT_EQ(alive.collect().collected, 1U); });
  finalizing.wait();
  ending.reset();
  ended.store(true);
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(Shutdown, CollectsWhatFinalizersLeaveBehind) {
  bool finalized = false;
  looped(make<Finalizing>([&](Finalizing&) {
    finalized = true;
    make_ring(3);
  }));
  stop();
  EXPECT_TRUE(finalized);
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(Shutdown, LeavesTheThreadThatCausedItAttachedToNothing) {
  stop();
  std::optional<Runtime> ending(std::in_place, Options{.mode = GetParam()});
  {
    const Attach attach(*ending);
    make_ring(2);
    ending.reset();
    EXPECT_THROW(make<Leaf>(), Error);
    safepoint();
    const Detach detach;
  }
  restart({.automatic = false});
  make_ring(2);
  EXPECT_TRUE(collects_everything(runtime()));
}

TEST_P(Shutdown, GivesUpAfterSixteenCollections) {
  int finalized = 0;
  Node* last = nullptr;
  std::function<void()> leave_a_cycle = [&] {
    last = looped(make<Finalizing>([&](Finalizing&) {
             if (++finalized <= 16) leave_a_cycle();
           })).get();
  };
  leave_a_cycle();
  stop();
  ASSERT_EQ(finalized, 16);
  EXPECT_TRUE(mentions(text_of(take_diagnostics(), Diagnostic::Kind::leak), "Finalizing"));
  last->other = nullptr;
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(Shutdown, ReportsNothingThatARootOrAFrozenObjectReaches) {
  const Ref<Node> frozen = make<Node>();
  runtime().freeze();
  frozen->left = make_chain(2);
  const Root<Node> root(make_chain(2));
  const Ref<Bag> leaked = make<Bag>();
  stop();
  const std::string report = text_of(take_diagnostics(), Diagnostic::Kind::leak);
  EXPECT_TRUE(mentions(report, "Bag"));
  EXPECT_FALSE(mentions(report, "Node"));
  EXPECT_FALSE(is_tracked(*frozen) || is_tracked(*root) || is_tracked(*leaked));
}

TEST_P(NextRuntime, CollectsNoCycleOfTheLastOne) {
  Root<Node> root(make_ring(2));
  Node& survivor = *root;
  restart({.automatic = false});
  make_ring(3)->right = root;
  root = nullptr;
  age();
  EXPECT_EQ(collect().collected, 3U);
  ASSERT_EQ(Counted::alive(), 2);
  survivor.left = nullptr;
  EXPECT_EQ(Counted::alive(), 0);
}

}  // namespace
}  // namespace ftgc::test
