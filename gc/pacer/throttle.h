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

// How many objects of a slice to do before the next look, given how long the last chunk took.
constexpr std::size_t next_chunk(std::size_t last, Duration took) noexcept {
  if (took <= kChunkTime) return std::min(2 * last, kLargestChunk);
  return std::max<std::size_t>(last * kChunkTime / took, 1);
}

}  // namespace ftgc::detail::pacer
