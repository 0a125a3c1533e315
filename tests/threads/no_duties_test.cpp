// Threads that block, compute and make objects, with no Attach, Detach or safepoint.
#include <ftgc/ftgc_c.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <chrono>
#include <future>
#include <mutex>
#include <thread>
#include <vector>

#include "tests/hazards/process.h"
#include "tests/support/every_route.h"
#include "tests/support/handshake.h"
#include "tests/support/internals.h"
#include "tests/support/probes.h"

namespace ftgc::test {
namespace {

// Far more than the least allowance, so a host whose garbage stays is seen to grow.
constexpr int kManyMebibytes = 600;

struct Mebibyte : Node {
  ExternalBytes declared{std::size_t{1} << 20U};
};

// Returns the most that were alive at once.
template <class Make>
long drop_heavy_cycles(Make make_one) {
  long most = 0;
  for (int made = 0; made < kManyMebibytes; ++made) {
    looped(make_one());
    most = std::max(most, Counted::alive());
  }
  return most;
}
long drop_heavy_cycles() {
  return drop_heavy_cycles([] { return make<Mebibyte>(); });
}

// An attached thread that makes an object, and then waits where ftgc cannot see it.
class BlockedThread {
 public:
  template <class Block>
  BlockedThread(Runtime& runtime, Block block)
      : thread_(runtime, [this, block] {
          const Ref<Leaf> own = make<Leaf>();
          started_.arrive();
          block();
        }) {
    started_.block();
  }

 private:
  Gate started_;
  Thread thread_;
};

std::vector<Way> ways_with_free_threads() {
  std::vector<Way> ways = every_way(/*both_ages=*/true);
  std::erase_if(ways, [](const Way& way) { return way.mode < Mode::stw; });
  return ways;
}

class BesideBlockedThreads : public EveryRoute {};
INSTANTIATE_TEST_SUITE_P(, BesideBlockedThreads, testing::ValuesIn(ways_with_free_threads()),
                         way_name);

TEST_P(BesideBlockedThreads, CyclesAreCollectedAndNoSystemCallIsInterrupted) {
  std::array<int, 2> ends{};
  ASSERT_EQ(pipe(ends.data()), 0);
  std::mutex mutex;
  std::promise<void> promise;
  std::atomic<bool> is_done = false;
  {
    std::unique_lock lock(mutex);
    const BlockedThread reading(runtime(), [&] {
      char byte = 0;
      EXPECT_EQ(read(ends[0], &byte, 1), 1);
    });
    const BlockedThread locking(runtime(), [&] { const std::lock_guard wanted(mutex); });
    const BlockedThread awaiting(runtime(), [&] { promise.get_future().wait(); });
    const BlockedThread computing(runtime(), [&] {
      while (!is_done) std::this_thread::yield();
    });
    make_ring(5);
    const CollectResult result = collect();
    EXPECT_EQ(result.status, CollectResult::Status::done);
    EXPECT_EQ(Counted::alive(), 4);

    EXPECT_EQ(write(ends[1], "x", 1), 1);
    lock.unlock();
    promise.set_value();
    is_done = true;
  }
  for (const int end : ends) close(end);
}

FTGC_SUITE(Unattached);

TEST_P(Unattached, ThreadsMakeObjectsAndTheirGarbageStaysBounded) {
  restart({});
  const Detach outside;
  std::vector<std::jthread> pool(2);
  for (std::jthread& thread : pool) {
    thread = std::jthread([] { EXPECT_LT(drop_heavy_cycles(), kManyMebibytes / 2); });
  }
  pool.clear();
  EXPECT_TRUE(collects_everything(runtime()));
}

TEST_P(Unattached, AThreadOwnsWhatItMakesInCAndInCxx) {
  const Detach outside;
  EXPECT_TRUE(detail::is_mine(detail::Access::peek(make<Node>())));
  const std::size_t edge = sizeof(ftgc_object);
  ftgc_type_spec spec{};
  spec.struct_size = sizeof spec;
  spec.name = "cell";
  spec.size = edge + sizeof(void*);
  spec.edge_offsets = &edge;
  spec.edge_count = 1;
  ftgc_type* type = ftgc_type_new(&spec);
  ASSERT_NE(type, nullptr);
  void* cell = ftgc_new(type);
  ASSERT_NE(cell, nullptr);
  EXPECT_TRUE(detail::is_mine(static_cast<detail::Header*>(cell)));
  ftgc_setref(static_cast<char*>(cell) + edge, cell);
  EXPECT_EQ(runtime().collect().collected, 1U);
  ftgc_decref(type);
}

TEST_P(Unattached, MakingACustomTracedObjectIsAnErrorThatNamesTheCures) {
  const Ref<Bag> while_attached = make<Bag>();
  const Detach outside;
  const std::string error = error_from([] { make<Bag>(); });
  for (const char* word : {"Bag", "Attach", "Vector"}) EXPECT_TRUE(mentions(error, word));
  EXPECT_EQ(Counted::alive(), 1);
}

TEST_P(Unattached, AThreadAtTheHeapLimitHasRoomMadeForIt) {
  restart({.automatic = false, .heap_limit = std::size_t{20} << 20U});
  const Detach outside;
  EXPECT_LT(drop_heavy_cycles(), 50);
  std::vector<Ref<Mebibyte>> kept;
  EXPECT_THROW(while (kept.size() < 100) kept.push_back(make<Mebibyte>()), std::bad_alloc);
  kept.clear();
  EXPECT_TRUE(collects_everything(runtime()));
}

struct Witness : Mebibyte {
  static inline thread_local long destroyed_here = 0;
  ~Witness() { ++destroyed_here; }
};

TEST_P(Unattached, NoCallButCollectRunsTheDestructorsOfCycles) {
  restart({});
  const Detach outside;
  Witness::destroyed_here = 0;
  EXPECT_LT(drop_heavy_cycles([] { return make<Witness>(); }), kManyMebibytes / 2);
  EXPECT_EQ(Witness::destroyed_here, 0);
  EXPECT_TRUE(collects_everything(runtime()));
}

TEST_P(Unattached, WithHostThreadsOnlyTheyCollectWhenTheyCallSafepoint) {
  restart({.host_threads_only = true});
  const Detach outside;
  Witness::destroyed_here = 0;
  EXPECT_LT(drop_heavy_cycles([] { return safepoint(), make<Witness>(); }), kManyMebibytes / 2);
  runtime().collect();
  EXPECT_EQ(Witness::destroyed_here, kManyMebibytes);
}

TEST_P(Unattached, WithHostThreadsOnlyOneThatNeverDoesIsReportedOnce) {
  restart({.host_threads_only = true});
  const Detach outside;
  for (int round = 0; round != 2; ++round) {
    drop_heavy_cycles([] { return make<Witness>(); });
    runtime().collect();
  }
  const std::vector<Diagnostic> reports = take_diagnostics();
  EXPECT_EQ(reports.size(), 1U);
  EXPECT_TRUE(mentions(text_of(reports, Diagnostic::Kind::stalled), "host_threads_only"));
}

FTGC_SUITE_IN(AllAttached, Mode::gil, Mode::gil_incremental, Mode::stw);

TEST_P(AllAttached, NoThreadIsStarted) {
  restart_with_every_trigger({.workers = 1});
  const std::set<std::string> before = running_threads();
  Mutex mutex;
  drop_heavy_cycles([&] {
    const std::lock_guard lock(mutex);
    return make<Mebibyte>();
  });
  EXPECT_TRUE(std::ranges::includes(before, running_threads()));
  EXPECT_TRUE(collects_everything(runtime()));
}

FTGC_SUITE_IN(NoDuties, Mode::stw, Mode::concurrent);

template <class Lock>
struct Registered : Mebibyte {
  static inline Lock registry;
  static Ref<Registered> open() {
    const std::lock_guard lock(registry);
    return make<Registered>();
  }
  ~Registered() { const std::lock_guard lock(registry); }
};

TEST_P(NoDuties, ADestructorMayTakeTheLockThatItsFactoryHolds) {
  restart({});
  EXPECT_LT(drop_heavy_cycles(Registered<Mutex>::open), kManyMebibytes / 2);
  const Detach outside;
  runtime().collect();
  EXPECT_LT(drop_heavy_cycles(Registered<std::mutex>::open), kManyMebibytes / 2);
  EXPECT_TRUE(collects_everything(runtime()));
}

TEST_P(NoDuties, AnObjectDiesWithItsLastReferenceWhileItsMakerSleeps) {
  for (const bool attaches : {false, true}) {
    std::vector<Ref<Node>> given;
    WeakRef<Node> weak;
    Gate made;
    Gate dropped;
    const Thread maker([&] {
      std::optional<Attach> attach;
      if (attaches) attach.emplace(runtime());
      given.assign(3, make_chain(4));
      weak = given.front();
      made.arrive();
      dropped.block();
    });
    made.block();
    given.pop_back();
    given.push_back(given.front());
    for (; !given.empty(); given.pop_back()) EXPECT_EQ(Counted::alive(), 4);
    EXPECT_EQ(Counted::alive(), 0);
    dropped.arrive();
  }
}

// The two drops race, and neither thread does anything more.
TEST_P(NoDuties, AnObjectDiesAtOnceWhenTwoThreadsDropItsLastReferencesTogether) {
  constexpr int kRounds = 3000;
  Ref<Leaf> given;
  std::atomic<int> stage = 0;
  const auto await_stage = [&](int wanted) {
    for (int spins = 0; stage < wanted; ++spins) {
      if (spins > 1000) std::this_thread::yield();
    }
  };
  const std::jthread other([&] {
    for (int round = 0; round < kRounds; ++round) {
      await_stage(2 * round + 1);
      given = nullptr;
      ++stage;
    }
  });
  int survivors = 0;
  for (int round = 0; round < kRounds; ++round) {
    Ref<Leaf> kept = make<Leaf>();
    // So many that the floor is lowered again.
    for (int drops = 0; drops < 600; ++drops) given = kept;
    ++stage;
    for (int delay = 0; delay < round % 64; ++delay) detail::relax_cpu();
    kept = nullptr;
    await_stage(2 * round + 2);
    survivors += Counted::alive() != 0 ? 1 : 0;
  }
  EXPECT_EQ(survivors, 0);
}

TEST_P(NoDuties, WhatAnUnattachedThreadDropsForLaterIsDestroyed) {
  restart({});
  const Detach outside;
  Gate destroyed;
  drop_later(make<DyingLeaf>([&] { destroyed.arrive(); }));
  destroyed.block();
  EXPECT_TRUE(collects_everything(runtime()));
}

TEST_P(NoDuties, AnUnattachedFinalizerThreadRunsWhatHasPiledUpAtItsSafepoints) {
  struct Finalized : Mebibyte {
    void finalize() {}
  };
  restart({});
  const Detach outside;
  {
    const FinalizerThread chosen(runtime());
    EXPECT_LT(drop_heavy_cycles([] { return safepoint(), make<Finalized>(); }), kManyMebibytes / 2);
  }
  EXPECT_TRUE(collects_everything(runtime()));
}

TEST_P(NoDuties, ASlowDestructorElsewhereBringsNoFailureAtTheHeapLimit) {
  restart({.automatic = false, .heap_limit = std::size_t{8} << 20U});
  const Detach outside;
  looped(make<Dying>([] { std::this_thread::sleep_for(std::chrono::milliseconds(400)); }));
  EXPECT_NO_THROW(drop_heavy_cycles());
  EXPECT_TRUE(collects_everything(runtime()));
}

// The owner has passed its test of ob_tid, and the rest happens before its count lands.
class HalfWayThroughACount : public EveryMode {
 protected:
  template <class Land>
  void drop_and_collect_before(Land land) {
    Ref<Node> given;
    Gate tested;
    Gate collected;
    Thread owner([&] {
      Ref<Node> kept = make<Node>();
      kept->left = make<Node>();
      given = kept;
      EXPECT_TRUE(detail::is_mine(detail::Access::peek(kept)));
      tested.arrive();
      collected.block();
      land(kept);
    });
    tested.block();
    given = nullptr;
    EXPECT_EQ(runtime().collect().collected, 0U);
    EXPECT_EQ(Counted::alive(), 2);
    collected.arrive();
    owner.join();
    EXPECT_TRUE(is_sound(runtime()));
  }
};
INSTANTIATE_TEST_SUITE_P(, HalfWayThroughACount, testing::Values(Mode::stw, Mode::concurrent),
                         mode_name);

TEST_P(HalfWayThroughACount, ALateDropThatIsTheLastDestroysTheObject) {
  drop_and_collect_before([](Ref<Node>& kept) {
    detail::drop_local(detail::Access::take(kept));
    EXPECT_EQ(Counted::alive(), 0);
  });
}

TEST_P(HalfWayThroughACount, ALateCopyKeepsTheObject) {
  drop_and_collect_before([](Ref<Node>& kept) {
    detail::Header* header = detail::Access::peek(kept);
    ftgc_detail_count_up(header->ob_ref_local.address());
    Ref<Node> copy = detail::Access::adopt<Node>(header);
    kept = nullptr;
    EXPECT_EQ(Counted::alive(), 2);
    copy = nullptr;
    EXPECT_EQ(Counted::alive(), 0);
  });
}

TEST_P(NoDuties, APauseIsGivenUpWhileAThreadStandsInAnInlinePathAndOthersGoOn) {
  Gate standing;
  Gate others_have_worked;
  std::atomic<bool> has_left = false;
  const Thread stuck([&] {
    make<Leaf>();
    detail::begin_inline_path();
    standing.arrive();
    others_have_worked.block();
    has_left = true;
    detail::end_inline_path();
  });
  standing.block();
  const Thread other([&, given_up = detail::world.count_given_up()] {
    while (detail::world.count_given_up() == given_up) std::this_thread::yield();
    make_chain(1000);
    others_have_worked.arrive();
  });
  make_ring(3);
  EXPECT_EQ(runtime().collect().collected, 3U);
  EXPECT_TRUE(has_left);
}

struct HeavyBag : Bag {
  ExternalBytes declared{std::size_t{1} << 20U};
};

TEST_P(NoDuties, OnlyCyclesThroughCustomTracedTypesWaitForALateThread) {
  restart({});
  Gate may_go_on;
  {
    const BlockedThread late(runtime(), [&] {
      pthread_setname_np(pthread_self(), "dawdler");
      may_go_on.block();
    });
    const Ref<Bag> alive = make<Bag>();
    EXPECT_LT(drop_heavy_cycles(), kManyMebibytes / 2);
    EXPECT_TRUE(take_diagnostics().empty());

    for (int made = 0; made < kManyMebibytes; ++made) {
      const Ref<Bag> bag = make<HeavyBag>();
      bag->items.emplace_back(bag);
    }
    EXPECT_GT(Counted::alive(), kManyMebibytes);
    const std::string report = text_of(take_diagnostics(), Diagnostic::Kind::late_thread);
    may_go_on.arrive();
    for (const char* word : {"dawdler", "HeavyBag", "Detach"}) EXPECT_TRUE(mentions(report, word));
  }
  EXPECT_TRUE(collects_everything(runtime()));
}

TEST_P(NoDuties, CollectSaysThatALateThreadHasLeftItIncomplete) {
  restart({.automatic = false, .watchdog = std::chrono::milliseconds(1)});
  Gate may_go_on;
  {
    const BlockedThread late(runtime(), [&] { may_go_on.block(); });
    {
      const Ref<Bag> bag = make<Bag>();
      bag->items.emplace_back(bag);
    }
    make_ring(3);
    const CollectResult result = runtime().collect();
    may_go_on.arrive();
    EXPECT_EQ(result.status, CollectResult::Status::incomplete);
    EXPECT_EQ(result.collected, 3U);
  }
  EXPECT_TRUE(mentions(text_of(take_diagnostics(), Diagnostic::Kind::late_thread), "Bag"));
  EXPECT_TRUE(collects_everything(runtime()));
}

}  // namespace
}  // namespace ftgc::test
