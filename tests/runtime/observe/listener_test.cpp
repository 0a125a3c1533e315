#include <atomic>
#include <functional>
#include <memory>
#include <stdexcept>

#include "tests/runtime/observe/support.h"
#include "tests/support/every_mode.h"
#include "tests/support/internals.h"
#include "tests/support/nodes.h"

namespace ftgc::test {
namespace {

TimePoint now() { return std::chrono::steady_clock::now(); }

// Collections come one at a time, so their record has no lock, and TSan checks that promise.
struct Recorder : Listener {
  struct Collection {
    CollectionEvent start{}, stop{};
    TimePoint start_heard{}, stop_heard{};
    std::vector<Pause> pauses{};
    std::vector<PhaseTime> phases{};
  };

  void on_start(const CollectionEvent& event) override {
    EXPECT_FALSE(std::exchange(collecting, true));
    EXPECT_EQ(event.thread, this_thread_id());
    collections.push_back({.start = event, .start_heard = now()});
    if (at_start) at_start();
  }
  void on_stop(const CollectionEvent& event) override {
    ASSERT_TRUE(std::exchange(collecting, false));
    Collection& collection = collections.back();
    collection.stop = event;
    collection.stop_heard = now();
    collection.pauses.assign(event.pauses.begin(), event.pauses.end());
    collection.phases.assign(event.phases.begin(), event.phases.end());
    if (at_stop) at_stop();
  }
  void on_thread_event(const ThreadEvent& event) override {
    EXPECT_EQ(event.thread, this_thread_id());
    EXPECT_LE(event.start, event.end);
    const std::lock_guard lock(mutex);
    thread_events.push_back(event);
    if (at_thread_event) at_thread_event();
  }

  std::function<void()> at_start, at_stop, at_thread_event;
  bool collecting = false;
  std::vector<Collection> collections;
  std::mutex mutex;
  std::vector<ThreadEvent> thread_events;
};

std::shared_ptr<Recorder> record(Runtime& runtime) {
  auto recorder = std::make_shared<Recorder>();
  runtime.add_listener(recorder);
  return recorder;
}

// Collects beside a thread that polls no safepoint until it has been asked to.
struct LateThread {
  std::uint64_t id = 0;
  TimePoint noticed;

  explicit LateThread(Runtime& runtime) {
    const PatientPauses patient;
    std::atomic<bool> running = false;
    std::atomic<bool> collected = false;
    std::jthread late([&] {
      const Attach attach(runtime);
      id = this_thread_id();
      safepoint();
      running = true;
      while (!detail::has_requests()) std::this_thread::yield();
      noticed = now();
      while (!collected) {
        safepoint();
        std::this_thread::yield();
      }
    });
    const Detach waiting;
    while (!running) std::this_thread::yield();
    runtime.collect();
    collected = true;
    late.join();
  }
};

FTGC_SUITE(Listening);
FTGC_SUITE_IN(ListeningWithoutLock, Mode::stw, Mode::concurrent);

TEST_P(Listening, StartAndStopDescribeOneCollection) {
  const auto recorder = record(runtime());
  make_ring(10'000);
  runtime().collect();

  ASSERT_EQ(recorder->collections.size(), 1U);
  const auto& [start, stop, start_heard, stop_heard, pauses, phases] = recorder->collections[0];
  for (const CollectionEvent& event : {start, stop}) {
    EXPECT_EQ(event.kind, CollectionEvent::Kind::full);
    EXPECT_EQ(event.reason, CollectionEvent::Reason::requested);
    EXPECT_EQ(event.generation, 2);
    EXPECT_GE(event.heap_bytes_before, 10'000 * sizeof(Node));
  }
  EXPECT_EQ(stop.thread, start.thread);
  EXPECT_LE(start.start, stop.start);
  EXPECT_LE(stop.end, stop_heard);
  EXPECT_EQ(stop.examined, 10'000U);
  EXPECT_EQ(stop.collected, 10'000U);
  EXPECT_EQ(stop.uncollectable, 0U);
  EXPECT_LT(stop.heap_bytes_after, stop.heap_bytes_before / 2);
}

TEST_P(Listening, PhasesFollowOneAnotherAndTimeTheirWork) {
  struct Dying : Node {
    Dying(TimePoint& finalized_at, TimePoint& destroyed_at)
        : finalized(finalized_at), destroyed(destroyed_at) {}
    ~Dying() { destroyed = now(); }
    void finalize() { finalized = now(); }
    TimePoint &finalized, &destroyed;
  };
  const auto recorder = record(runtime());
  TimePoint finalized;
  TimePoint destroyed;
  {
    const auto dying = make<Dying>(finalized, destroyed);
    dying->left = dying;
  }
  runtime().collect();

  const Recorder::Collection& collection = recorder->collections.at(0);
  TimePoint reached = collection.stop.start;
  std::string names;
  for (const auto& [phase, start, end] : collection.phases) {
    EXPECT_LE(reached, start) << to_string(phase);
    EXPECT_LE(start, end) << to_string(phase);
    EXPECT_EQ(start < finalized && finalized < end, phase == Phase::finalize) << to_string(phase);
    EXPECT_EQ(start < destroyed && destroyed < end, phase == Phase::destroy) << to_string(phase);
    reached = end;
    names.append(" ").append(to_string(phase));
  }
  EXPECT_LE(reached, collection.stop.end);
  EXPECT_TRUE(mentions(names, "subtract mark condemn finalize recheck destroy"));
}

TEST_P(Listening, PausesLieBetweenTheCallsAndAgreeWithStats) {
  const auto recorder = record(runtime());
  {
    const auto object = make<Finalizing>([](Finalizing&) {});
    object->left = object;
  }
  runtime().collect();

  const Recorder::Collection& collection = recorder->collections.at(0);
  ASSERT_EQ(collection.pauses.size(), has_single_lock() ? 1U : 2U);
  // Under the single lock the pause is the whole collection, and so includes on_start.
  TimePoint reached = has_single_lock() ? collection.stop.start : collection.start_heard;
  std::chrono::nanoseconds total{};
  for (const Pause& pause : collection.pauses) {
    EXPECT_LE(reached, pause.requested);
    EXPECT_LE(pause.requested, pause.stopped);
    EXPECT_LT(pause.stopped, pause.resumed);
    reached = pause.resumed;
    total += pause.resumed - pause.requested;
  }
  EXPECT_LE(reached, collection.stop.end);
  EXPECT_EQ(runtime().stats().pauses, collection.pauses.size());
  EXPECT_EQ(runtime().stats().pause_time, total);
}

TEST_P(ListeningWithoutLock, TimeToSafepointCoversALateThread) {
  const auto recorder = record(runtime());
  const LateThread late(runtime());

  const Pause pause = recorder->collections.at(0).pauses.at(0);
  EXPECT_LE(pause.requested, late.noticed);
  EXPECT_LE(late.noticed, pause.stopped);
}

TEST_P(Listening, EveryCollectionOfManyThreadsIsPaired) {
  restart({.thresholds = Thresholds{200, 2, 2}, .background_thread = false});
  const auto recorder = record(runtime());
  on_threads(4, [&](int) {
    for (int ring = 1; ring <= 600; ++ring) {
      make_ring(10);
      if (ring % 300 == 0) runtime().collect();
    }
  });
  const Stats stats = runtime().stats();

  EXPECT_FALSE(recorder->collecting);
  EXPECT_EQ(recorder->collections.size(), stats.collections);
  std::size_t collected = 0;
  std::size_t automatic = 0;
  for (const Recorder::Collection& collection : recorder->collections) {
    EXPECT_EQ(collection.start.thread, collection.stop.thread);
    EXPECT_EQ(collection.start.reason, collection.stop.reason);
    collected += collection.stop.collected;
    automatic += collection.stop.reason == CollectionEvent::Reason::allocation ? 1 : 0;
  }
  EXPECT_EQ(collected, stats.collected);
  EXPECT_GT(automatic, 0U);
}

TEST_P(Listening, AnExceptionBecomesADiagnosticAndStopsNothing) {
  const auto thrower = record(runtime());
  const auto next = record(runtime());
  thrower->at_start = [] { throw std::runtime_error("from start"); };
  thrower->at_stop = [] { throw std::runtime_error("from stop"); };
  make_ring(3);
  EXPECT_EQ(runtime().collect().collected, 3U);
  runtime().remove_listener(thrower);

  EXPECT_EQ(next->collections.at(0).stop.collected, 3U);
  const std::vector<Diagnostic> diagnostics = take_diagnostics();
  ASSERT_EQ(diagnostics.size(), 2U);
  EXPECT_EQ(diagnostics[0].kind, Diagnostic::Kind::host_exception);
  EXPECT_TRUE(mentions(diagnostics[0].message, "from start"));
  EXPECT_TRUE(mentions(diagnostics[1].message, "from stop"));
  EXPECT_THROW(std::rethrow_exception(diagnostics[1].exception), std::runtime_error);
}

TEST_P(Listening, ARemovedListenerHearsNoMoreAndIsLetGo) {
  const auto removed = record(runtime());
  const auto kept = record(runtime());
  runtime().collect();
  runtime().remove_listener(removed);
  runtime().collect();

  EXPECT_EQ(removed->collections.size(), 1U);
  EXPECT_EQ(kept->collections.size(), 2U);
  EXPECT_EQ(removed.use_count(), 1);
}

TEST_P(Listening, AListenerMayUseTheRuntimeAndRemoveItself) {
  std::weak_ptr<Recorder> self;
  CollectResult nested;
  {
    const auto recorder = record(runtime());
    self = recorder;
    recorder->at_start = [] { make_ring(2); };
    recorder->at_stop = [&] {
      runtime().remove_listener(self.lock());
      nested = runtime().collect();
    };
  }
  EXPECT_EQ(runtime().collect().collected, 2U);
  EXPECT_EQ(nested.status, CollectResult::Status::skipped);
  EXPECT_TRUE(self.expired());
}

TEST_P(Listening, AListenerAddedDuringACollectionHearsNoStopWithoutAStart) {
  const auto late = std::make_shared<Recorder>();
  {
    const auto object = make<Finalizing>([&](Finalizing&) { runtime().add_listener(late); });
    object->left = object;
  }
  runtime().collect();
  EXPECT_TRUE(late->collections.empty());
  runtime().collect();
  EXPECT_EQ(late->collections.size(), 1U);
}

TEST_P(Listening, ListenersComeAndGoWhileOthersCollect) {
  const auto steady = record(runtime());
  on_threads(3, [&](int index) {
    for (int round = 0; round < 30; ++round) {
      const auto passing = std::make_shared<Listener>();
      runtime().add_listener(passing);
      if (index != 0) runtime().collect();
      runtime().remove_listener(passing);
    }
  });
  EXPECT_EQ(steady->collections.size(), 60U);
}

TEST_P(Listening, TheLastCollectionSaysShutdown) {
  const auto recorder = record(runtime());
  make_ring(4);
  stop();

  EXPECT_EQ(recorder->collections.at(0).stop.reason, CollectionEvent::Reason::shutdown);
  EXPECT_EQ(recorder->collections.at(0).stop.collected, 4U);
  EXPECT_EQ(recorder.use_count(), 1);
}

}  // namespace
}  // namespace ftgc::test
