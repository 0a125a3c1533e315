// What a thread that allocates owes to work that is under way. These rules have no state.
#pragma once

#include <cstddef>

#include "gc/pacer/action.h"
#include "gc/pacer/heap_goal.h"

namespace ftgc::detail::pacer {

// `is_behind`: the work under way will not end in time. `must_wait`: a collection is overdue, and
// another thread's keeps it from starting.
Throttle throttle_for(const Measurements& now, const Goal& goal, bool is_behind,
                      bool must_wait) noexcept;

// How much a thread may allocate before it looks at the clock again. If the coarse clock has moved,
// its objects are slow to make, and may each own much memory.
constexpr std::size_t bytes_until_next_look(std::size_t last, bool clock_has_moved) noexcept {
  return std::clamp(clock_has_moved ? last / 8 : 2 * last, kFewestBytesBetweenTurns,
                    kMostBytesBetweenLooks);
}

// The same for the work of a slice, given how long the last lot took.
constexpr std::size_t work_until_next_look(std::size_t last, Duration took) noexcept {
  if (took <= kBetweenLooks) return std::min(4 * last, kMostWorkBetweenLooks);
  return std::max<std::size_t>(last * kBetweenLooks / took, 1);
}

// Objects that cool soon after they have become hot cost more than they save, so fewer do then.
constexpr std::uint32_t next_heat_period(std::uint32_t period, Duration since_last,
                                         bool are_tables_closing) noexcept {
  if (since_last > 4 * kBetweenClosings) return std::max(period / 2, kShortestHeatPeriod);
  const bool is_too_soon = are_tables_closing && since_last < kBetweenClosings;
  return is_too_soon ? std::min(2 * period, kLongestHeatPeriod) : period;
}

}  // namespace ftgc::detail::pacer
