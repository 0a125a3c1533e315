// Taking free memory from threads that are out, and so cannot be asked for it.
//
// A taker claims a thread and then reads its state; a thread that enters writes its state and then
// reads the claim. All four are seq_cst, so either the taker gives up or the thread waits.
#pragma once

#include <cstddef>
#include <cstdint>

#include "gc/mutator/mutator.h"

namespace ftgc::detail {

// Empties the cache and releases the heaps of each thread that is out. The others are asked to.
void release_heaps_of_others(const Mutator& self) noexcept;

// Releases the heaps of one thread that has a lease, and is out or waits for a pause. False if
// there is none.
bool end_lease_of_a_sleeper() noexcept;

// Notes how far this thread's heaps have grown. If those of idle threads have grown by more than is
// alive, they hold free pages. The second lets others use those of the threads that are out.
enum class FreePages : std::uint8_t { few, with_sleepers, with_blocked_threads };
FreePages note_growth(Mutator& self, std::size_t allocating) noexcept;
void release_heaps_of_grown_sleepers() noexcept;

// For a thread that has its own claim.
void release_heaps(Mutator& thread) noexcept;

}  // namespace ftgc::detail
