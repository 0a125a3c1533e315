// Delayed frees of dead objects and replaced storage.
#pragma once

#include <cstddef>

#include "gc/mutator/mutator.h"

namespace ftgc::detail {

// Frees `block` once no reader can see it. `header` lies in it; its ob_tid and ob_ref_local are
// overwritten, and nothing else. `bytes` is what the accounts were charged.
void retire_block(Mutator& self, Header* header, void* block, std::size_t bytes) noexcept;

// Says that this thread holds no lock-free reader's pointer, and frees what has become safe.
void reclaim_retired(Mutator& self) noexcept;

// If too much is waiting, stops the world for a moment, which makes all of it safe.
void force_quiescence(Mutator& self) noexcept;

}  // namespace ftgc::detail
