// What the pacer answers.
#pragma once

#include <cstddef>
#include <cstdint>

#include <algorithm>
#include "gc/pacer/measurements.h"

namespace ftgc::detail::pacer {

// A piece of work ends at whichever of these comes first.
struct Slice {
  Duration time = Duration::max();
  std::size_t objects = SIZE_MAX;
};

// For a collection's own garbage.
constexpr Slice long_slice(Duration pause_goal) noexcept {
  return {kPauseGoalsInLongSlice * pause_goal, kObjectsInLongSlice};
}

// For a step, and for a piece of the background thread's.
constexpr Slice step_slice(Duration pause_goal) noexcept {
  return {long_slice(pause_goal).time, kLargestBatch};
}

// What a thread owes for work that is under way, before it may allocate more.
struct Throttle {
  enum class Duty : std::uint8_t {
    none,
    wait,    // for another thread's collection
    assist,  // with the scan
    work,    // any piece
  };

  Duty duty = Duty::none;
  // If so, it uses the whole slice, and waits when it cannot help. If not, it tries one piece.
  bool is_behind = false;
  Slice slice{};
  Duration patience{};  // a collector that makes no progress for this long is taken to be blocked
  std::size_t bytes_until_next = kMostBytesBetweenTurns;
};

// How long a thread that waits for the background thread lets that make no progress, before it
// takes it to be blocked.
constexpr Duration patience_with_delegate(const Throttle& throttle) noexcept {
  return std::clamp(throttle.patience, kShortestDelegatePatience, kLongestDelegatePatience);
}

struct Action {
  [[nodiscard]] bool asks_anything() const noexcept {
    return work != Work::none || throttle.duty != Throttle::Duty::none;
  }

  Work work = Work::none;
  Reason reason = Reason::allocation;
  Throttle throttle{};
  // The heap is so far past its goal that the work is no longer put off: neither for a thread of
  // low priority that is in the runtime, nor to spare a host the background thread.
  bool is_last_resort = false;
  bool is_starved = false;  // the heap is so far over that the collector must be losing
  // The heap has grown so much while custom-traced objects went unread that the pass waits for late
  // threads.
  bool awaits_late_threads = false;

  // When to ask again.
  std::size_t young_limit = SIZE_MAX;
  std::size_t root_buffer_limit = SIZE_MAX;
  std::size_t allowance = 0;  // bytes by which the heap may outgrow what is alive
  Time deadline = Time::max();

  // The rest say how any work is to be done, whether it is due or the host has asked for it.

  std::uint32_t types_to_await = 0;  // see DeathWait
  Duration death_patience{};
  double old_work = 0;  // that an increment may do

  // `concurrent` alone. The sizes are for each worker.
  std::size_t young_in_pause = 0;
  std::size_t batch_in_pause = 0;
  std::size_t search_work_in_pause = 0;
  std::size_t reach = 0;       // the most work for the search from one candidate root
  Duration most_head_start{};  // that the thread gives back before it asks for the pause
  bool skips_test = false;
  bool has_backlog = false;     // too many young objects for a parallel collection
  bool tests_jointly = false;   // one thread tests the young objects of all
  bool sets_barriers = false;   // decrement barriers, on the survivors
  bool barriers_pay = false;    // they find enough garbage; if not, they are only sampled
  bool may_pause_again = true;  // for the pass
};

}  // namespace ftgc::detail::pacer
