// Gives a large block's pages back a few at a time, so that the call that frees it is short.
#pragma once

#include <unistd.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>

#include "alloc/system/pages.h"

namespace ftgc::detail {

inline constexpr std::uintptr_t kDiscardedTogether = std::uintptr_t{128} << 10U;

// Of the whole pages from `from` to `end`, which then read as zeros. It advances `from`, and is
// false if there were none.
inline bool discard_some_pages(std::uintptr_t& from, std::uintptr_t end) noexcept {
  const auto page = static_cast<std::uintptr_t>(getpagesize());
  const std::uintptr_t start = (from + page - 1) & ~(page - 1);
  const std::uintptr_t stop =
      std::min(start + std::max(kDiscardedTogether, page), end & ~(page - 1));
  if (start >= stop) return false;
  pages::discard(reinterpret_cast<void*>(start), stop - start);
  from = stop;
  return true;
}

// For lists that are seldom large. malloc would keep such a block's pages for this thread alone.
template <class T>
struct DiscardingAllocator {
  using value_type = T;  // NOLINT(readability-identifier-naming)

  T* allocate(std::size_t count) { return std::allocator<T>().allocate(count); }
  void deallocate(T* block, std::size_t count) noexcept {
    auto from = reinterpret_cast<std::uintptr_t>(block);
    const std::size_t bytes = std::span(block, count).size_bytes();
    const std::uintptr_t end = from + bytes;
    while (bytes >= 2 * kDiscardedTogether && discard_some_pages(from, end)) {
    }
    std::allocator<T>().deallocate(block, count);
  }
  friend bool operator==(DiscardingAllocator, DiscardingAllocator) = default;
};

}  // namespace ftgc::detail
