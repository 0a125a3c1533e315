// A pause cannot read a standard container that a death may be half way through clearing. Cycles
// through such containers must be collected all the same, however busy other threads are.
#include <sched.h>

#include <atomic>
#include <deque>
#include <list>
#include <string>
#include <unordered_map>

#include "tests/hosts/support.h"

namespace ftgc::test {
namespace {

struct Environment : Object, Counted {
  struct Binding {
    Field<Object> value;
    using Edges = ftgc::Edges<&Binding::value>;
  };
  std::unordered_map<std::string, Binding> names;
  using Edges = ftgc::Edges<&Environment::names>;
};

// Its destructor is a safepoint, so a thread that destroys many stops inside one.
struct Item : Object {
  ~Item() {
    safepoint();
    std::this_thread::yield();
  }
};

struct Shelf : Object {
  std::list<Field<Item>> items;
  using Edges = ftgc::Edges<&Shelf::items>;
};

void drop_custom_traced_cycles() {
  const Ref<Environment> environment = make<Environment>();
  environment->names["self"].value = environment;
  const Ref<Bag> bag = make<Bag>();
  bag->items.emplace_back(bag);
}

// Threads that are nearly always clearing a container.
class BusyThreads {
 public:
  explicit BusyThreads(Runtime& runtime) {
    for (int thread = 0; thread < 4; ++thread) {
      threads_.emplace_back(runtime, [] {
        const NoCollect since_the_test_does_that;
        const Ref<Shelf> shelf = make<Shelf>();
        for (int item = 0; item < 50; ++item) shelf->items.emplace_back(make<Item>());
        shelf->items.clear();
      });
    }
    for (const Repeater& thread : threads_) poll_until([&] { return thread.steps() != 0; });
  }

 private:
  std::deque<Repeater> threads_;
};

FTGC_SUITE(BesideDeaths);

TEST_P(BesideDeaths, NeitherCollectNorStepsSayDoneWithACycleLeft) {
  restart(quick_turns());
  const BusyThreads busy(runtime());
  for (int round = 0; round < 10; ++round) {
    drop_custom_traced_cycles();
    CollectResult::Status status = CollectResult::Status::more;
    // The machine may keep a thread from running for so long that it seems to be blocked.
    while (status != CollectResult::Status::done) {
      status = (round % 2 == 0 ? runtime().collect() : runtime().collect_step()).status;
    }
    EXPECT_EQ(Counted::alive(), 0);
  }
}

constexpr long kMebibytes = 2000;

// Drops so many in such cycles, and returns the most that were left at once.
long most_mebibytes_left(long between_yields) {
  long most = 0;
  for (long made = 0; made < kMebibytes; ++made) {
    const Ref<Bag> bag = make<Bag>();
    bag->items.emplace_back(bag);
    bag->items.emplace_back(make<Heavy>());
    most = std::max(most, Counted::alive() / 2);
    if (made % between_yields == 0) std::this_thread::yield();
  }
  return most;
}

Options automatic_with_quick_turns() {
  Options options = quick_turns();
  options.automatic = true;
  return options;
}

TEST_P(BesideDeaths, AutomaticCollectionKeepsSuchCyclesBounded) {
  restart(automatic_with_quick_turns());
  const BusyThreads busy(runtime());
  EXPECT_LT(most_mebibytes_left(1), kMebibytes / 2);
  take_diagnostics();
}

// This thread, and those that it starts, share one core with a thread that never yields.
class CrowdedCore {
 public:
  CrowdedCore() {
    EXPECT_EQ(sched_getaffinity(0, sizeof before_, &before_), 0);
    cpu_set_t one{};
    CPU_SET(static_cast<std::size_t>(sched_getcpu()), &one);
    EXPECT_EQ(sched_setaffinity(0, sizeof one, &one), 0);
    rival_ = std::jthread([](const std::stop_token& stop) {
      while (!stop.stop_requested()) {
      }
    });
  }
  ~CrowdedCore() { sched_setaffinity(0, sizeof before_, &before_); }
  CrowdedCore(const CrowdedCore&) = delete;
  CrowdedCore& operator=(const CrowdedCore&) = delete;

 private:
  cpu_set_t before_{};
  std::jthread rival_;
};

FTGC_SUITE_IN(WhereThreadsWaitForACore, Mode::stw, Mode::concurrent);

// Each pause then evicts some thread that has no core, and so makes it late.
TEST_P(WhereThreadsWaitForACore, SuchCyclesStayBoundedToo) {
  restart(automatic_with_quick_turns());
  const CrowdedCore crowded;
  const BusyThreads busy(runtime());
  EXPECT_LT(most_mebibytes_left(16), kMebibytes / 2);
  take_diagnostics();
}

TEST_P(BesideDeaths, ThatAreBlockedCollectionSaysThatItIsIncomplete) {
  Gate is_blocked;
  Gate may_go_on;
  Thread blocked(runtime(), [&] {
    const Ref<Bag> bag = make<Bag>();
    bag->items.emplace_back(make<DyingLeaf>([&] {
      is_blocked.arrive();
      may_go_on.wait();
    }));
    bag->items.clear();
  });
  is_blocked.wait();
  drop_custom_traced_cycles();
  make_ring(3);
  const CollectResult result = runtime().collect();
  EXPECT_EQ(result.status, CollectResult::Status::incomplete);
  EXPECT_EQ(result.collected, 3U);
  CollectResult::Status status = CollectResult::Status::more;
  while (status == CollectResult::Status::more) status = runtime().collect_step().status;
  EXPECT_EQ(status, CollectResult::Status::incomplete);

  may_go_on.arrive();
  blocked.join();
  EXPECT_EQ(runtime().collect().status, CollectResult::Status::done);
  EXPECT_EQ(Counted::alive(), 0);
}

}  // namespace
}  // namespace ftgc::test
