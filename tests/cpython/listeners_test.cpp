#include <stdexcept>

#include "tests/cpython/support.h"

namespace ftgc::test {
namespace {

FTGC_SUITE(Listeners);

struct Callbacks : Listener {
  using Action = std::function<void(const CollectionEvent&)>;
  Callbacks(Action at_start, Action at_stop)
      : start(std::move(at_start)), stop(std::move(at_stop)) {}
  void on_start(const CollectionEvent& event) override { start(event); }
  void on_stop(const CollectionEvent& event) override { stop(event); }
  Action start, stop;
};

// Removes the listener at the end of the test, before the shutdown collection could call it.
class Listening {
 public:
  Listening(Runtime& runtime, Callbacks::Action start, Callbacks::Action stop)
      : runtime_(runtime),
        listener_(std::make_shared<Callbacks>(std::move(start), std::move(stop))) {
    runtime_.add_listener(listener_);
  }
  ~Listening() { remove(); }
  Listening(const Listening&) = delete;
  Listening& operator=(const Listening&) = delete;

  void remove() { runtime_.remove_listener(listener_); }

 private:
  Runtime& runtime_;
  std::shared_ptr<Listener> listener_;
};

void ignore(const CollectionEvent& /*event*/) {}

// CPython: GCCallbackTests.test_collect
TEST_P(Listeners, AreCalledInOrderAroundACollection) {
  std::string log;
  const auto note = [&log](const char* word) {
    return [&log, word](const auto& /*event*/) { log += word; };
  };
  Listening first(runtime(), note("start1 "), note("stop1 "));
  const Listening second(runtime(), note("start2 "), note("stop2 "));
  looped(make<Finalizing>(note("finalize ")));
  runtime().collect();
  EXPECT_EQ(std::exchange(log, ""), "start1 start2 finalize stop1 stop2 ");
  first.remove();
  runtime().collect();
  EXPECT_EQ(log, "start2 stop2 ");
}

// CPython: GCCallbackTests.test_collect_generation
TEST_P(Listeners, AreToldWhatTheCollectionDid) {
  int stops = 0;
  const auto check_start = [](const CollectionEvent& event) {
    EXPECT_EQ(event.generation, 2);
    EXPECT_EQ(event.kind, CollectionEvent::Kind::full);
    EXPECT_EQ(event.reason, CollectionEvent::Reason::requested);
  };
  const Listening listening(runtime(), check_start, [&](const CollectionEvent& event) {
    ++stops;
    check_start(event);
    EXPECT_EQ(event.collected, 5U);
    EXPECT_EQ(event.examined, 7U);
    EXPECT_LT(event.heap_bytes_after, event.heap_bytes_before);
    EXPECT_EQ(event.pauses.size(), runtime().stats().pauses);
    EXPECT_FALSE(event.phases.empty());
    for (const Pause& pause : event.pauses) {
      const TimePoint times[] = {event.start, pause.requested, pause.stopped, pause.resumed,
                                 event.end};
      EXPECT_TRUE(std::ranges::is_sorted(times));
    }
  });
  const auto live = make_ring(2);
  make_ring(5);
  runtime().collect();
  EXPECT_EQ(stops, 1);
}

// CPython: GCCallbackTests.test_collect_garbage
TEST_P(Listeners, MayBreakUncollectableCycles) {
  std::vector<std::size_t> counts;
  const Listening listening(runtime(), ignore, [&](const CollectionEvent& event) {
    counts.insert(counts.end(), {event.collected, event.uncollectable});
    for (const auto& stuck : runtime().take_garbage()) static_ref_cast<Node>(stuck)->left = nullptr;
  });
  for (int i = 0; i < 3; ++i) looped(make<Legacy>());
  make_ring(2);
  runtime().collect();
  runtime().collect();
  EXPECT_EQ(counts, std::vector<std::size_t>({2, 3, 0, 0}));
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(Listeners, MayRemoveThemselvesButCannotCollect) {
  int starts = 0;
  Listening once(
      runtime(),
      [&](const CollectionEvent& /*event*/) {
        ++starts;
        EXPECT_EQ(runtime().collect().status, Status::skipped);
        once.remove();
      },
      ignore);
  runtime().collect();
  runtime().collect();
  EXPECT_EQ(starts, 1);
}

TEST_P(Listeners, ThatThrowDoNotStopTheCollection) {
  const auto fail = [](const CollectionEvent& /*event*/) { throw std::runtime_error("no disk"); };
  const Listening listening(runtime(), fail, fail);
  make_ring(2);
  EXPECT_EQ(runtime().collect().collected, 2U);
  EXPECT_EQ(count_mentions(take_diagnostics(), Diagnostic::Kind::host_exception, "no disk"), 2);
}

}  // namespace
}  // namespace ftgc::test
