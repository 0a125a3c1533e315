#pragma once

#include "gc/mutator/mutator.h"

namespace ftgc::detail {

// In a Visit: does all that has been asked of the thread, except to collect. Returns whether
// it was asked to see if a collection is due.
bool answer_requests(Mutator& self) noexcept;

// If too much retired memory is waiting, stops the world for a moment, which makes all of it safe.
void force_quiescence(Mutator& self) noexcept;

}  // namespace ftgc::detail
