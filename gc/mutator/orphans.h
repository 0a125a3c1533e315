// Who destroys an object that its last holder may not: gc/counts/orphans.h has the list.
#pragma once

#include "gc/mutator/mutator.h"

namespace ftgc::detail {

// Merges what other threads have disowned, and destroys the orphans. Where the thread may not run
// destructors that it did not cause, it leaves those to another or to a later safepoint. A very
// long batch takes turns with the thread's own work. It has pause points.
void see_to_orphans(Mutator& self) noexcept;

// Those that are there now, since other threads may add more for ever.
void destroy_orphans(Mutator& self) noexcept;

}  // namespace ftgc::detail
