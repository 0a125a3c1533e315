// The slow path of allocation: a safepoint, pacing and the heap limit.
#pragma once

#include <cstddef>

#include "gc/mutator/mutator.h"

namespace ftgc::detail {

// Each throws an Error that names the cure.
Mutator& mutator_for_make();
void require_runtime(Mutator& self);

// Lets the thread take `bytes` more, after a collection if one is due, and gives it new budgets.
// Throws std::bad_alloc at the heap limit.
void admit(Mutator& self, std::size_t bytes);

// Runs a full collection, unless the thread may not. Says whether it did.
bool make_room(Mutator& self) noexcept;

}  // namespace ftgc::detail
