#pragma once

#include <cstdint>
#include <deque>
#include <thread>

#include "stress/graph.h"
#include "stress/host.h"
#include "stress/relaxed.h"

namespace ftgc::stress {

// Something that must happen before a round ends, or the round would have tested nothing.
class Goal {
 public:
  Goal(const char* event, std::uint64_t times) : event_(event), times_(times) {}

  void count() { seen_.add(); }
  [[nodiscard]] bool is_met() const { return seen_.get() >= times_; }
  [[nodiscard]] const char* event() const { return event_; }

 private:
  const char* event_;
  std::uint64_t times_;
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

  // Call it before the threads start.
  Goal& add_goal(const char* event, std::uint64_t times = 1) {
    return goals.emplace_back(event, times);
  }

  Host& host;
  const unsigned threads;
  Graph graph;
  Relaxed<bool> is_over;
  Admission finalizers;
  std::deque<Goal> goals;
};

}  // namespace ftgc::stress
