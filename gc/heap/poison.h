#pragma once

#include "gc/heap/layout.h"

namespace ftgc::detail {

// Under ASan, poisons a destroyed object that is about to be retired, but for what lock-free
// readers and the concurrent scan may still read. `type` is the object's.
void poison_retired(Header* object, const TypeInfo& type, Block block) noexcept;

}  // namespace ftgc::detail
