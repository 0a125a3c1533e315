// The usual death, inline: that of a small object that only its owner has counted, and that has no
// finalizer, weak reference or list links. gc/mutator/death.cpp has the general one.
#pragma once

#include <ftgc/detail/counting.h>
#include <ftgc/detail/local_heap.h>

#include <cstdint>
#include <type_traits>

namespace ftgc::detail {

// Frees the block, and does whatever else is due at the end of a death.
void finish_plain_death(std::uintptr_t frame, void* block, SizeClass size) noexcept;

// As drop_last_local. `block` is the object whose header that is.
template <Shape Of, class T>
[[gnu::always_inline]] inline void die_plainly(Header* object, T* block) noexcept {
  LocalHeap* local = this_thread_heap;
  Atomic<std::uint8_t>& entry = local->tags.entry(object);
  const unsigned space = Of.tracked ? entry.load(relaxed) >> block_map::kTagShift : 0;
  // Relaxed, as in drop_last_local.
  if ((object->ob_ref_shared.load(relaxed) | object->ob_gc_bits.load(relaxed)) != 0 ||
      !local->deaths.has_room() || (Of.tracked && as_scanned(space) == local->scanned_space))
      [[unlikely]] {
    drop_last_local(object);
    return;
  }
  if constexpr (Of.tracked) {
    entry.store(0, relaxed);
    --local->ledger.objects[space];
  }
  // With no destructor, nothing can run inside this death, so it needs no frame.
  if (std::is_trivially_destructible_v<T> && !local->has_deferred_work &&
      local->cache.has_room(Of.size_class())) [[likely]] {
    local->free_cached(Of.size_class(), block);
    return;
  }
  local->deaths.push(this_frame());
  block->T::~T();
  local = this_thread_heap;
  // The flag comes first: if another fiber has detached the thread, a pause may be using its cache.
  if (local->has_deferred_work || !local->cache.has_room(Of.size_class()) ||
      !local->deaths.try_pop(this_frame())) [[unlikely]] {
    finish_plain_death(this_frame(), block, Of.size_class());
    return;
  }
  local->free_cached(Of.size_class(), block);
}

}  // namespace ftgc::detail
