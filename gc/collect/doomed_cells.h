#pragma once

#include "gc/trace/collection_state.h"

namespace ftgc::detail {

// In the pause of a partial collection: clears the weak references that are not in its set, but
// that will die by counting once its garbage has. They are garbage too, so their callbacks must not
// run. A young collection looks only for those that its garbage holds itself, which costs little.
// Throws BadTraverse or std::bad_alloc.
void clear_doomed_cells(CollectionState& state, bool through_other_objects);

}  // namespace ftgc::detail
