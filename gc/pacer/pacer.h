// When to collect, what, and how hard. Every adaptive rule of the collector is in this folder.
//
// `next` is a function from measurements to an action, and `learn` updates the estimates that it
// uses. Neither reads a clock, the heap or any global, so tests can simulate them.
//
// Threads call `next` on a copy that may mix the members from before and after one `learn`. So each
// member fits in a word, and no rule needs two of them to agree.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "gc/pacer/action.h"
#include "gc/pacer/hard_limit.h"
#include "gc/pacer/heap_goal.h"
#include "gc/pacer/increments.h"
#include "gc/pacer/parallel_policy.h"
#include "gc/pacer/pause_size.h"
#include "gc/pacer/process_growth.h"
#include "gc/pacer/rebirth.h"
#include "gc/pacer/timer.h"
#include "gc/pacer/young_policy.h"

namespace ftgc::detail::pacer {

class Pacer {
 public:
  explicit Pacer(Time start = {}) noexcept : timer_(start) {}

  [[nodiscard]] Action next(const Measurements& now) const noexcept;
  void learn(const Report& report, const Measurements& after) noexcept;
  // As in the action, for threads that only look at the clock.
  [[nodiscard]] Time deadline(Duration interval) const noexcept {
    return timer_.deadline(interval);
  }

 private:
  [[nodiscard]] std::size_t old_work(const Measurements& now) const noexcept {
    return now.old + edge_work_;
  }
  [[nodiscard]] std::size_t search_work_in_pause(const Config& config) const noexcept;
  [[nodiscard]] Action sizes(const Measurements& now) const noexcept;
  [[nodiscard]] std::optional<Reason> reason_for_pass(const Measurements& now,
                                                      const Goal& goal) const noexcept;
  [[nodiscard]] Work due_generation(const Measurements& now) const noexcept;
  [[nodiscard]] Work due_in_concurrent(const Measurements& now, const Action& sizes) const noexcept;
  void choose_work(const Measurements& now, const Goal& goal, Action& action) const noexcept;

  void learn_slice_size(const Report& report, const Measurements& after) noexcept;
  void learn_in_concurrent(const Report& report) noexcept;
  void begin_pass(const Report& report) noexcept;
  void end_pass(const Report& report, const Measurements& after) noexcept;

  HeapGoal heap_goal_;
  HardLimit hard_limit_;
  Timer timer_;
  ProcessGrowth process_growth_;
  YoungPolicy young_;
  Rebirth rebirth_;
  Increments increments_;

  Pass pass_;                  // that is under way, or was last
  std::size_t edge_work_ = 0;  // what the last pass paid for edges, beyond their objects
  std::size_t survivors_of_pass_ = 0;
  std::size_t aged_since_pass_ = 0;  // objects; in `gil`, only those that left generation 1
  std::size_t aged_before_pass_ = 0;
  bool has_collected_young_ = false;  // since the last pass
  std::uint32_t unread_types_ = 0;
  BackOff death_wait_;

  // `concurrent` alone.
  PauseSize young_size_;
  PauseSize batch_size_;
  PauseSize search_size_;
  std::size_t in_slice_ = kMostInPause;  // objects to test, if their garbage is to fit in a slice
  std::size_t overruns_ = 0;             // as last seen
  BarrierPolicy barriers_;
  JointTests joint_tests_;
  std::size_t width_ = 1;  // threads that test their young objects side by side
  unsigned young_since_search_ = 0;
  bool are_roots_waiting_ = false;  // enough for a pause, of all threads together
  Time last_young_{};
  Time next_search_{};
  Time next_pause_of_pass_{};
};

}  // namespace ftgc::detail::pacer
