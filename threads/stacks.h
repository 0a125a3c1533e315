// Telling stacks apart. A host may run many fibers on one thread, and park one inside a destructor
// or a scope, so what a thread has begun need not enclose what it is doing now.
#pragma once

#include <cstddef>
#include <cstdint>

namespace ftgc::detail {

// Whether the frame at `outer` called, at any remove, the one at `inner`. That is certain on the
// thread's own stack. Nothing gives the bounds of a fiber's, so there it is so if they are less
// than `reach` bytes apart.
bool frame_encloses(std::uintptr_t outer, std::uintptr_t inner, std::size_t reach) noexcept;

// Whether `variable` is known to be a local of one of the caller's callers.
bool is_local_of_a_caller(const void* variable) noexcept;

}  // namespace ftgc::detail
