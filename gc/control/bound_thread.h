// Gives a thread a Home at its first thread-bound object, and closes it when the thread ends.
#pragma once

#include "gc/mutator/mutator.h"

namespace ftgc::detail {

// A Visit calls this before it makes such an object. It is a safepoint. Throws std::bad_alloc.
void prepare_bound_birth(Mutator& self);

}  // namespace ftgc::detail
