// Counts for objects that every thread uses. Such an object has a column, in ob_pad, and each
// thread counts it in a table of its own. A large pin on the shared count keeps it from dying, so
// only a collection, which sums the column, can end it.
#pragma once

#include <ftgc/detail/header.h>

#include "gc/heap/chain.h"

namespace ftgc::detail {

// The caller holds a reference, and is in a Visit. False if no column is free.
bool start_counting_per_thread(Header* object) noexcept;
// No other thread can be counting the object.
void stop_counting_per_thread(Header* object) noexcept;
// In a pause. Objects that turn out to have no reference go to `dead`.
void stop_all_counting_per_thread(Chain& dead) noexcept;

}  // namespace ftgc::detail
