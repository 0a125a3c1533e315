// Giving free memory back: to mimalloc, and from there to the system.
#pragma once

#include <cstddef>

#include "gc/mutator/mutator.h"

namespace ftgc::detail {

// Keeps the depot to what the heap has lately had use for, so that it never raises the peak.
// It reaches pause points.
void limit_free_blocks(std::size_t allocating) noexcept;

// Keeps this thread's heaps from growing beside free pages that detached threads hold. Pauses may
// go ahead meanwhile.
void reuse_pages_of_sleepers(Mutator& self, std::size_t allocating) noexcept;

// All that the depot, this thread and detached threads hold. Pauses go ahead meanwhile. The other
// threads are sent kTrim, which they answer with the second.
void release_free_memory(Mutator& self) noexcept;
void release_own_free_memory(Mutator& self) noexcept;
// Answers kTrim, since nobody would look at the thread's heaps again.
void trim_before_sleeping(Mutator& self) noexcept;
// As the thread ends: a collection that the host asks for is then to give their free pages back.
void note_heaps_left_behind(const Mutator& self) noexcept;
// In a pause, before other threads' mimalloc heaps are read, or copied by a fork.
void await_trimming_threads() noexcept;

// Releases free memory, if the heap has fallen by half since its peak, and the host has asked
// for a full collection or a shutdown.
void trim_if_shrunk(Mutator& self) noexcept;

// The same for a collapse that the host did not ask about. Faulting pages in again costs more than
// filling them, so a heap that keeps collapsing is trimmed at most once a second.
bool trim_if_collapsed(Mutator& self) noexcept;
void forget_collapses() noexcept;

// While the heap is collapsing, a thread's free blocks go straight back to mimalloc. The end, at
// that of the cascade or the sweep, releases the rest.
void begin_draining(Mutator& self) noexcept;
void end_draining(Mutator& self) noexcept;

}  // namespace ftgc::detail
