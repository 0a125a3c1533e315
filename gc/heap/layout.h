// Where an object lies in its block, and what the block is charged.
#pragma once

#include <ftgc/detail/local_heap.h>
#include <ftgc/detail/type_info.h>

#include <cstddef>

#include "alloc/heaps.h"
#include "gc/heap/list_marks.h"

namespace ftgc::detail {

// Whether an object made under `epoch` gets list links.
constexpr bool is_linked(const TypeInfo& type, std::uintptr_t epoch) noexcept {
  return (type.flags & kTracked) != 0 && has_links(epoch);
}
static_assert(kTracked == 1);

// Types whose blocks only the allocator knows the size of.
inline constexpr std::uint32_t kIrregularSize = kVariableSize | kOverAligned;

constexpr HeapKind heap_for(const TypeInfo& type) noexcept {
  return static_cast<HeapKind>(type.flags & kTracked);
}

// Whether a block of this type and size comes from, and goes back to, a thread's cache.
constexpr bool is_cached(const TypeInfo& type, std::size_t bytes) noexcept {
  return (type.flags & kIrregularSize) == 0 && bytes <= kLargestCached;
}

// Of its block, less any links, for a type without kIrregularSize.
[[gnu::always_inline]] inline std::size_t regular_size_of(const Header* object,
                                                          const TypeInfo& type) noexcept {
  const std::size_t items =
      type.item_size != 0 ? *reinterpret_cast<const std::size_t*>(object + 1) : 0;
  return round_to_block(type.size + items * type.item_size);
}

struct Block {
  void* start;
  std::size_t bytes;
};

[[gnu::always_inline]] inline Block block_of(const Header* object, const TypeInfo& type) noexcept {
  const std::size_t prefix =
      (object->ob_gc_bits.load(relaxed) & kLinked) != 0 ? link_bytes(type) : 0;
  void* start = reinterpret_cast<char*>(const_cast<Header*>(object)) - type.header_offset - prefix;
  if ((type.flags & kIrregularSize) != 0) return {start, block_size(start)};
  return {start, regular_size_of(object, type) + prefix};
}

}  // namespace ftgc::detail
