// When to collect, and how hard. These are pure functions, so that tests can simulate them.
#pragma once

#include <chrono>
#include <cstddef>

namespace ftgc::detail::pacer {

struct Goals {
  unsigned growth_percent = 0;
  std::size_t soft_limit = 0;       // bytes; 0: none
  std::size_t least_allowance = 0;  // bytes that even an empty heap may grow by
};

// The size that the heap should stay below, given what was last found alive.
std::size_t heap_goal(std::size_t live, const Goals& goals) noexcept;

// 1 up to the goal, and then twice as much for each eighth of the allowance that the heap is over.
// It multiplies what a thread that outruns the collector must do or wait.
std::size_t urgency(std::size_t heap, std::size_t live, std::size_t goal) noexcept;

// The heap size at which a concurrent scan should start. `runway` is how far the heap grew during
// recent ones.
std::size_t scan_trigger(std::size_t live, std::size_t goal, std::size_t runway) noexcept;
std::size_t next_runway(std::size_t runway, std::size_t growth_during_scan) noexcept;

struct ScanProgress {
  std::size_t heap_at_start = 0;
  std::size_t heap = 0;
  std::size_t goal = 0;
  std::size_t work_done = 0;
  std::size_t work_expected = 0;
};

// Whether the scan must be helped, if it is to end before the heap reaches its goal.
bool scan_is_behind(const ScanProgress& progress) noexcept;

// How many young collections may pass their objects on untested, after so many tests in a row have
// found next to nothing.
constexpr unsigned tests_to_skip(unsigned fruitless_tests) noexcept {
  constexpr unsigned kMost = 8;
  return fruitless_tests / 2 < kMost ? fruitless_tests / 2 : kMost;
}

// What a pause costs for each object in it, as a moving average.
using Cost = std::chrono::duration<double, std::nano>;
Cost next_cost(Cost cost, std::chrono::nanoseconds pause, std::size_t objects) noexcept;
std::size_t objects_per_pause(std::chrono::nanoseconds pause_goal, Cost cost) noexcept;

inline constexpr std::size_t kFewestPerPause = 256;
inline constexpr std::size_t kMostPerPause = std::size_t{1} << 20U;

}  // namespace ftgc::detail::pacer
