#include "alloc/huge_blocks.h"

#include <sys/mman.h>

#include <array>
#include <mutex>

#include "alloc/block_map.h"
#include "alloc/system/pages.h"

namespace ftgc::detail::huge_blocks {
namespace {

constinit std::uintptr_t base = 0;
constinit std::size_t segments = 0;

// It is held only by threads that a fork waits for.
constinit std::mutex mutex;
// Of the block that begins at each segment, or 0. A block's owner reads its entry with no lock.
constinit std::array<std::size_t, block_map::kLargestArena / kSegmentBytes> sizes{};

std::size_t index_of(const void* block) noexcept {
  return (reinterpret_cast<std::uintptr_t>(block) - base) / kSegmentBytes;
}

std::size_t segments_for(std::size_t bytes) noexcept {
  return (bytes + kSegmentBytes - 1) / kSegmentBytes;
}

}  // namespace

void place(std::uintptr_t start, std::size_t bytes) noexcept {
  base = start;
  segments = bytes / kSegmentBytes;
}

bool contains(const void* block) noexcept { return index_of(block) < segments; }

// The first run that fits.
void* allocate(std::size_t bytes) noexcept {
  const std::lock_guard lock(mutex);
  std::size_t first = 0;
  for (std::size_t next = 0; next - first < segments_for(bytes);) {
    if (next == segments) return nullptr;
    next = sizes[next] == 0 ? next + 1 : first = next + segments_for(sizes[next]);
  }
  auto* block = reinterpret_cast<void*>(base + first * kSegmentBytes);
  if (mprotect(block, bytes, PROT_READ | PROT_WRITE) != 0) return nullptr;
  sizes[first] = bytes;
  return block;
}

std::size_t usable_size(const void* block) noexcept { return sizes[index_of(block)]; }

void free(void* block) noexcept {
  pages::discard(block, segments_for(usable_size(block)) * kSegmentBytes);
  const std::lock_guard lock(mutex);
  sizes[index_of(block)] = 0;
}

}  // namespace ftgc::detail::huge_blocks
