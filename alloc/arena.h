// The one address range that holds every block. mimalloc keeps it exclusive, so no block of the
// host's lies in it, and side tables are indexed by address. It lasts as long as the process,
// since objects may outlive any runtime.
#pragma once

#include <cstddef>
#include <cstdint>

namespace ftgc::detail {

struct Arena {
  std::uintptr_t base = 0;
  std::size_t size = 0;
  int id = 0;
  bool sanitized = false;  // the process runs under TSan, ASan or LSan

  [[nodiscard]] bool contains(const void* address) const noexcept {
    return reinterpret_cast<std::uintptr_t>(address) - base < size;
  }
};
inline constinit Arena arena;

// Loads mimalloc and reserves the range, unless that is done. One thread at a time; throws
// std::runtime_error.
void open_arena();

// Hears of some of the blocks handed out, and asks for huge pages where memory is filling up.
void note_arena_use(const void* block) noexcept;

// Makes LeakSanitizer look for pointers in the block, as it would in one from malloc.
void show_to_leak_checker(const void* block, std::size_t bytes) noexcept;

// Makes ASan accept writes to the first `bytes` of each segment that has been used.
void unpoison_segment_starts(std::size_t bytes) noexcept;

}  // namespace ftgc::detail
