#include "gc/collect/pacer.h"

#include <algorithm>

namespace ftgc::detail::pacer {

std::size_t heap_goal(std::size_t live, const Goals& goals) noexcept {
  std::size_t allowance = std::max(live / 100 * goals.growth_percent, goals.least_allowance);
  if (goals.soft_limit != 0) {
    // The limit is soft: near or past it the allowance stays in proportion, so work stays linear.
    const std::size_t floor = std::max(live / 16, goals.least_allowance / 32);
    const std::size_t room = goals.soft_limit > live ? goals.soft_limit - live : 0;
    allowance = std::min(allowance, std::max(room, floor));
  }
  return live + std::max<std::size_t>(allowance, 1);
}

std::size_t urgency(std::size_t heap, std::size_t live, std::size_t goal) noexcept {
  constexpr std::size_t kMostDoublings = 12;
  if (heap <= goal) return 1;
  const std::size_t eighth = (goal > live ? goal - live : 0) / 8 + 1;
  return std::size_t{1} << std::min((heap - goal) / eighth, kMostDoublings);
}

std::size_t scan_trigger(std::size_t live, std::size_t goal, std::size_t runway) noexcept {
  // What is made during one scan waits for the next, so a longer runway would only make scans
  // follow one another, and each free less.
  const std::size_t allowance = goal - live;
  return goal - std::clamp(runway + runway / 4, allowance / 8, allowance / 3);
}

std::size_t next_runway(std::size_t runway, std::size_t growth_during_scan) noexcept {
  // Quick to rise and slow to fall: too late a start costs stalls, too early a one only work.
  return std::max(growth_during_scan, (3 * runway + growth_during_scan) / 4);
}

bool scan_is_behind(const ScanProgress& progress) noexcept {
  if (progress.heap >= progress.goal) return true;
  if (progress.heap <= progress.heap_at_start) return false;
  const double used = static_cast<double>(progress.heap - progress.heap_at_start) /
                      static_cast<double>(progress.goal - progress.heap_at_start);
  // The first part of the runway is free, so that a thread does not help one that is just waking.
  constexpr double kGrace = 0.125;
  return static_cast<double>(progress.work_done) <
         static_cast<double>(progress.work_expected) * (used - kGrace) / (1 - kGrace);
}

Cost next_cost(Cost cost, std::chrono::nanoseconds pause, std::size_t objects) noexcept {
  if (objects < kFewestPerPause) return cost;  // fixed costs would swamp the sample
  // A thread that lost its core in one pause says little about the next.
  const Cost sample = std::min(Cost(pause) / static_cast<double>(objects), 4 * cost);
  return cost + (sample - cost) / 8;
}

std::size_t objects_per_pause(std::chrono::nanoseconds pause_goal, Cost cost) noexcept {
  // Half the goal is left for reaching the safepoint, and for pauses above the average.
  return static_cast<std::size_t>(std::clamp(Cost(pause_goal) / (2 * cost),
                                             static_cast<double>(kFewestPerPause),
                                             static_cast<double>(kMostPerPause)));
}

}  // namespace ftgc::detail::pacer
