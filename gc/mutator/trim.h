// Giving free memory back: to mimalloc, and from there to the system.
#pragma once

#include <cstddef>

#include "gc/mutator/mutator.h"

namespace ftgc::detail {

// Keeps the depot to what the heap has lately had use for, so that it never raises the peak.
void limit_free_blocks() noexcept;

// All that the depot and this thread hold.
void release_free_memory(Mutator& self) noexcept;

// Has every thread do that, if the heap has fallen by half, and by `least_fall` bytes, since its
// peak.
bool trim_if_shrunk(Mutator& self, std::size_t least_fall) noexcept;

// The same for a collapse that the host did not ask about. Faulting pages in again costs more than
// filling them, so a heap that keeps collapsing is trimmed at most once a second.
bool trim_if_collapsed(Mutator& self) noexcept;
void forget_collapses() noexcept;

// At the end of a cascade or a sweep that made the heap collapse: releases the rest.
void end_draining(Mutator& self) noexcept;

}  // namespace ftgc::detail
