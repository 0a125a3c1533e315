// Having collections examine an object that they otherwise would not.
#pragma once

#include <ftgc/detail/header.h>

#include <mutex>

namespace ftgc::detail {

// For two threads that change how one object is tracked at once. It is never held across a
// safepoint.
inline constinit std::mutex tracking_mutex;

// One that `make` has finished making.
bool is_untracked_leaf(const Header* object) noexcept;

// In these the caller holds a reference, and the thread may destroy.

// Tracks the object if it is such a leaf. False only if there is no memory.
bool track_leaf(Header* object) noexcept;
// Tracks an immutable object that a collection has untracked, and all such that it leads to. It has
// pause points. Throws std::bad_alloc.
void retrack_immutables(Header* object);

// For a leaf that may have been tracked, and is about to be destroyed.
void forget_tracked_leaf(Header* object) noexcept;

}  // namespace ftgc::detail
