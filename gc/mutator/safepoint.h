#pragma once

#include "gc/mutator/mutator.h"

namespace ftgc::detail {

// Does all that has been asked of a thread that is not outside.
void answer_requests(Mutator& self) noexcept;

// Lets another thread's pause happen, if one is asked for, and does nothing else.
void answer_stop(Mutator& self) noexcept;

// Lets the longest waiter have the single lock, if it has asked, and does nothing else.
void answer_yield(Mutator& self) noexcept;

}  // namespace ftgc::detail
