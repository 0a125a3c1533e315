// How many pauses a collection makes, and what it tells listeners.

#include <ftgc/snapshot.h>
#include <sys/wait.h>
#include <unistd.h>

#include <functional>
#include <memory>
#include <vector>

#include "tests/support/every_mode.h"
#include "tests/support/handshake.h"
#include "tests/support/probes.h"

namespace ftgc::test {
namespace {

FTGC_SUITE(Pauses);

struct PauseRecorder : Listener {
  void on_stop(const CollectionEvent& event) override {
    pauses.assign(event.pauses.begin(), event.pauses.end());
    start = event.start;
    end = event.end;
  }
  std::vector<Pause> pauses;
  TimePoint start, end;
};

TEST_P(Pauses, AreCountedAsEachModePromises) {
  const auto recorder = std::make_shared<PauseRecorder>();
  runtime().add_listener(recorder);
  std::uint64_t total = 0;
  const auto expect_pauses = [&](std::size_t expected) {
    runtime().collect();
    EXPECT_EQ(recorder->pauses.size(), expected);
    EXPECT_EQ(runtime().stats().pauses, total += expected);
    TimePoint previous = recorder->start;
    for (const Pause& pause : recorder->pauses) {
      EXPECT_TRUE(previous <= pause.requested && pause.requested <= pause.stopped &&
                  pause.stopped <= pause.resumed && pause.resumed <= recorder->end);
      previous = pause.resumed;
    }
  };
  const std::size_t without_host_code = GetParam() == Mode::stw ? 2 : 1;

  expect_pauses(without_host_code);
  make_ring(3);
  expect_pauses(without_host_code);
  looped(make<Finalizing>([](Finalizing&) {}));
  expect_pauses(has_single_lock() ? 1 : 2);

  const Stats stats = runtime().stats();
  EXPECT_EQ(stats.collections, 3U);
  EXPECT_EQ(stats.collected, 4U);
  EXPECT_LE(stats.longest_pause, stats.pause_time);
  EXPECT_LE(stats.pause_time, stats.collection_time);
}

TEST_P(Pauses, ThatAreNoCollectionsAreCountedToo) {
  const Ref<Node> node = make<Node>();
  const auto expect_one_pause = [&](const std::function<void()>& stop_the_world) {
    const Stats before = runtime().stats();
    stop_the_world();
    const Stats after = runtime().stats();
    EXPECT_EQ(after.pauses, before.pauses + 1);
    EXPECT_GT(after.pause_time, before.pause_time);
    EXPECT_GE(after.longest_pause, after.pause_time - before.pause_time);
  };
  expect_one_pause([&] { const HeapSnapshot snapshot(runtime()); });
  expect_one_pause([&] { EXPECT_EQ(runtime().objects().size(), 1U); });
  expect_one_pause([&] { EXPECT_TRUE(runtime().referrers(*node).empty()); });
  expect_one_pause([&] { EXPECT_TRUE(is_sound(runtime())); });
  expect_one_pause([&] { runtime().freeze(); });
  expect_one_pause([&] { runtime().unfreeze(); });
  expect_one_pause([&] {
    count_per_thread(*node);
    untrack(*node);
  });
  expect_one_pause([] {
    const pid_t child = fork();
    if (child == 0) _exit(0);
    waitpid(child, nullptr, 0);
  });
  EXPECT_EQ(runtime().stats().collections, 0U);
}

TEST_P(Pauses, NoneComesWhileCollectionIsDisabled) {
  restart({.thresholds = Thresholds{100, 10, 10}, .background_thread = false});
  runtime().disable();
  drop_rings(3000);
  EXPECT_EQ(runtime().stats().pauses, 0U);
  runtime().enable();
  drop_rings(3000);
  EXPECT_GT(runtime().stats().pauses, 0U);
}

FTGC_SUITE_IN(StopTheWorld, Mode::stw);

TEST_P(StopTheWorld, PausesExactlyTwiceInEachAutomaticCollection) {
  restart({.thresholds = Thresholds{200, 0, 0}});
  on_threads(3, [](int) { drop_rings(3000); });
  const Stats stats = runtime().stats();
  EXPECT_GT(stats.collections, 0U);
  EXPECT_EQ(stats.pauses, 2 * stats.collections);
}

}  // namespace
}  // namespace ftgc::test
