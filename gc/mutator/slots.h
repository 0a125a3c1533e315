// Taking a reference from what is not one yet: an address, or a slot that others write.
#pragma once

#include <ftgc/detail/shared_slot.h>

namespace ftgc::detail {

// Whether the object is garbage that will be destroyed whatever this thread does. A pause waits for
// the thread.
bool is_past_saving(const Header* object) noexcept;

}  // namespace ftgc::detail
