#pragma once

#include <ftgc/detail/header.h>

#include <span>

namespace ftgc::detail {

// In the pause of a partial collection: clears the weak references that are not in its set, but
// that will die by counting once its garbage has. They are garbage too, so their callbacks must not
// run. Throws BadTraverse or std::bad_alloc.
void clear_doomed_cells(std::span<Header* const> garbage);

}  // namespace ftgc::detail
