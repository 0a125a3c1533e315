// The steps of making an object: allocate, construct (which calls nothing here), then adopt.
#pragma once

#include <ftgc/detail/local_heap.h>
#include <ftgc/detail/type_info.h>

#include <cstddef>
#include <cstdint>

namespace ftgc::detail {

struct Allocation {
  void* memory;
  std::uintptr_t epoch;  // which runtime the block was laid out for
};

// A safepoint. `size` is at least `type.size`, and more only for a kVariableSize type. Throws
// std::bad_alloc, or Error on a thread that is not attached.
Allocation allocate_object(const TypeInfo& type, std::size_t size);

// The same for a type that has a holder. Throws Error if that is dead, or is garbage past saving.
Allocation allocate_instance(const TypeInfo& type, std::size_t size);

// Gives a constructed object its type, retains the type's holder, and tracks the object.
void adopt_object(Header* object, const TypeInfo& type, std::uintptr_t epoch) noexcept;

// The same two, with no call for a small object that gets no list links.
[[gnu::always_inline]] inline Allocation allocate_object(Shape shape, const TypeInfo& type,
                                                         std::size_t size) {
  if (shape.bytes != 0) {
    LocalHeap* local = this_thread_heap;
    if (__builtin_expect(!has_requests() && local->ledger.allows(shape.bytes) &&
                             (!shape.tracked ||
                              (local->ledger.allows_young_object() && !has_links(local->epoch))) &&
                             local->cache.has_block(shape.size_class()),
                         1)) {
      local->ledger.bytes += static_cast<std::int64_t>(shape.bytes);
      return {local->cache.take(shape.size_class()), local->epoch};
    }
  }
  return allocate_object(type, size);
}

template <Shape Of>
[[gnu::always_inline]] inline void adopt_object(Header* object, const TypeInfo& type,
                                                std::uintptr_t epoch) noexcept {
  LocalHeap& local = *this_thread_heap;
  if (Of.bytes == 0 || (Of.tracked && (epoch != local.epoch || has_links(epoch)))) [[unlikely]] {
    adopt_object(object, type, epoch);
    return;
  }
  object->ob_type.store(&type, relaxed);
  if constexpr (Of.tracked) local.track_in_map(object);
}

// For a constructor that threw. `object` is all zero if it was never begun. The block is freed
// once the references that the constructor handed out are gone.
void abandon_object(Header* object, const TypeInfo& type, std::uintptr_t epoch) noexcept;

// Where the header will be of the object that this thread is about to construct.
extern FTGC_THREAD_LOCAL const void* this_thread_next_header;

// The header of a new object: one reference, owned by this thread.
[[gnu::always_inline]] inline Header new_header(bool made = true) noexcept {
  return {.ob_tid = Atomic<std::uintptr_t>(ftgc_detail_owner_id | 1U),
          .ob_pad = {},
          .ob_mutex = {},
          .ob_gc_bits = {},
          .ob_ref_local = Atomic<std::uint32_t>(1),
          .ob_ref_shared = Atomic<std::int64_t>(made ? 0 : std::int64_t{kNotMade}),
          .ob_type = {}};
}

}  // namespace ftgc::detail
