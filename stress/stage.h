#pragma once

#include <cstdint>
#include <deque>
#include <optional>
#include <thread>

#include "stress/graph.h"
#include "stress/host.h"
#include "stress/relaxed.h"
#include "stress/yields.h"

namespace ftgc::stress {

// Something that must happen before a round ends, or the round would have tested nothing.
class Goal {
 public:
  Goal(const char* event, std::uint64_t times) : event_(event), times_(times) {}
  Goal(const char* event, Step step) : event_(event), times_(1), step_(step) {}

  void count() { seen_.add(); }
  [[nodiscard]] bool is_met() const { return (step_ ? runs_of(*step_) : seen_.get()) >= times_; }
  [[nodiscard]] const char* event() const { return event_; }

 private:
  const char* event_;
  std::uint64_t times_;
  std::optional<Step> step_;
  Relaxed<std::uint64_t> seen_;
};

// Lets finalizers change the graph until it is closed. One may run on the runtime's own thread, and
// so outlast the round's.
class Admission {
 public:
  // If it is true, call `leave` afterwards.
  bool enter() {
    if (state_.add() < kClosed) return true;
    leave();
    return false;
  }
  void leave() { state_.subtract(); }
  void close() {
    state_.add(kClosed);
    while (state_.get() != kClosed) std::this_thread::yield();
  }

 private:
  static constexpr std::uint64_t kClosed = std::uint64_t{1} << 32U;
  Relaxed<std::uint64_t> state_;
};

// What the threads of one round share. It outlives every finalizer of the round.
struct Stage {
  Stage(Host& its_host, unsigned thread_count) : host(its_host), threads(thread_count) {}

  // Call these before the threads start.
  Goal& add_goal(const char* event, std::uint64_t times = 1) {
    return goals.emplace_back(event, times);
  }
  // It asks for nothing if the library has no yield points to tell of the step.
  void add_goal(const char* event, Step step) {
    if (kHasYieldPoints) goals.emplace_back(event, step);
  }

  Host& host;
  const unsigned threads;
  Graph graph;
  Relaxed<bool> is_over;
  Admission finalizers;
  std::deque<Goal> goals;
};

}  // namespace ftgc::stress
