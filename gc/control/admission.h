// The slow path of allocation: a safepoint, pacing and the heap limit.
#pragma once

#include <cstddef>

#include "alloc/arena.h"
#include "gc/mutator/mutator.h"

namespace ftgc::detail {

// All of it is for a thread that is in a Visit.

// Each throws an Error that names the cure.
void check_may_make(Mutator& self, const TypeInfo& type);
void require_runtime(Mutator& self);
// Throws Error unless one has lived. Containers may grow after it, as destructors need.
void require_heap();

bool is_within_heap_limit(std::size_t heap_bytes) noexcept;

// Lets the thread take `bytes` more, after a collection if one is due, and gives it new budgets.
// Throws std::bad_alloc at the heap limit.
void admit(Mutator& self, std::size_t bytes, const TypeInfo* type = nullptr);

// As a runtime starts.
void forget_overdraft() noexcept;

// For a small block, of whichever kind, that was taken off the fast path. A thread with a small
// heap stays on small pages, and so holds little memory.
inline void note_growing_into(const Mutator& self, const void* block) noexcept {
  constexpr std::int64_t kHugePagesFrom = std::int64_t{2} << 20U;
  if (self.growth.load(relaxed) >= kHugePagesFrom) note_arena_use(block);
}

// Runs a full collection, unless the thread may not. Says whether it did.
bool make_room(Mutator& self) noexcept;

}  // namespace ftgc::detail
