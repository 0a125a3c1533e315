#pragma once

#include "gc/mutator.h"

namespace ftgc::detail {

// Does all that has been asked of a thread that is not outside.
void answer_requests(Mutator& self) noexcept;

// Lets another thread's pause happen, if one is asked for, and does nothing else.
void answer_stop(Mutator& self) noexcept;

// Lets the longest waiter have the single lock, if it has asked, and does nothing else.
void answer_yield(Mutator& self) noexcept;

// Gives memory back if the heap has fallen by half, and by `least_fall` bytes, since its peak.
bool trim_if_shrunk(Mutator& self, std::size_t least_fall) noexcept;

}  // namespace ftgc::detail
