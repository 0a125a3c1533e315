// Having collections examine an object that they otherwise would not.
#pragma once

#include <ftgc/detail/header.h>

#include <mutex>
#include "gc/mutator/mutator.h"

namespace ftgc::detail {

// For two threads that change how one object is tracked at once. It is never held across a
// safepoint.
inline constinit std::mutex tracking_mutex;

// One that `make` has finished making.
bool is_untracked_leaf(const Header* object) noexcept;

// In a Visit, with or without the single lock. The object has links if it needs them.
void track_as_young(Mutator& self, Header* object) noexcept;

// Tracks the object if it is such a leaf. False only if there is no memory. The caller holds a
// reference.
bool track_leaf(Header* object) noexcept;

// For a leaf that may have been tracked, and is about to be destroyed.
void forget_tracked_leaf(Header* object) noexcept;

}  // namespace ftgc::detail
