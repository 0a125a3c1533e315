// Blocks that each begin a run of whole segments, in a part of the range that mimalloc is not
// given. They serve the versions of mimalloc that would take such blocks from outside the range.
#pragma once

#include <cstddef>
#include <cstdint>

namespace ftgc::detail::huge_blocks {

inline constexpr std::size_t kSegmentBytes = std::size_t{32} << 20U;

// Once, before any other call, with whole segments that are not yet writable.
void place(std::uintptr_t start, std::size_t bytes) noexcept;

bool contains(const void* block) noexcept;
// Null if there is no room, or if the system refuses.
void* allocate(std::size_t bytes) noexcept;
std::size_t usable_size(const void* block) noexcept;
void free(void* block) noexcept;

}  // namespace ftgc::detail::huge_blocks
