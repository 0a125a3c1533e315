// The steps of making an object: allocate, construct (which calls nothing here), then adopt.
#pragma once

#include <ftgc/detail/type_info.h>

#include <cstddef>
#include <cstdint>

namespace ftgc::detail {

struct Allocation {
  void* memory;
  std::uintptr_t binding;  // which runtime the block was laid out for
};

// A safepoint. `size` is at least `type.size`, and more only for a kVariableSize type. Throws
// std::bad_alloc, or Error on a thread that is not attached.
Allocation allocate_object(const TypeInfo& type, std::size_t size);

// Gives a constructed object its type, retains the type's holder, and tracks the object.
void adopt_object(Header* object, const TypeInfo& type, std::uintptr_t binding) noexcept;

// For a constructor that threw. `object` is all zero if it was never begun. The block is freed
// once the references that the constructor handed out are gone.
void abandon_object(Header* object, const TypeInfo& type, std::uintptr_t binding) noexcept;

// The header of a new object: one reference, owned by this thread.
[[gnu::always_inline]] inline Header new_header() noexcept {
  return {.ob_tid = Atomic<std::uintptr_t>(ftgc_detail_owner_id | 1U),
          .ob_pad = {},
          .ob_mutex = {},
          .ob_gc_bits = {},
          .ob_ref_local = Atomic<std::uint32_t>(1),
          .ob_ref_shared = {},
          .ob_type = {}};
}

}  // namespace ftgc::detail
