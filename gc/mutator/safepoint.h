#pragma once

#include "gc/mutator/mutator.h"

namespace ftgc::detail {

// Does all that has been asked of a thread that is not outside, except to collect. Returns whether
// it was asked to see if a collection is due.
bool answer_requests(Mutator& self) noexcept;

// If too much retired memory is waiting, stops the world for a moment, which makes all of it safe.
void force_quiescence(Mutator& self) noexcept;

}  // namespace ftgc::detail
