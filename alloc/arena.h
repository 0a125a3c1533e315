// The one address range that holds every block. No block of the host's lies in it, and side tables
// are indexed by address. It lasts as long as the process, since objects may outlive any runtime.
//
// It begins inaccessible, and so counts against no limit but that on address space. mimalloc makes
// its pages writable as it needs them, and `prepare_for_use` does the same for the side tables.
#pragma once

#include <cstddef>
#include <cstdint>

namespace ftgc::detail {

struct Arena {
  std::uintptr_t base = 0;
  std::size_t size = 0;
  bool sanitized = false;  // the process runs under TSan, ASan, LSan or Valgrind

  [[nodiscard]] bool contains(const void* address) const noexcept {
    return reinterpret_cast<std::uintptr_t>(address) - base < size;
  }
};
inline constinit Arena arena;

// Reserves the range and loads mimalloc, unless that is done. `memory_limit` is the container's, or
// 0. One thread at a time; throws std::runtime_error.
void open_arena(std::size_t memory_limit);

// Before a block is used: makes its side tables writable, and has a core dump include it. False if
// the system refuses.
bool prepare_for_use(const void* block, std::size_t bytes) noexcept;
// Whether that has been done for some block in the same 2 MiB as an address of the range.
bool is_prepared_for_use(std::uintptr_t address) noexcept;

// Whether the system would now make that much more memory writable.
bool has_memory_for(std::size_t bytes) noexcept;

// False if a thread of ftgc's own would take, for its stack, what the heap has left for malloc.
bool has_memory_for_a_thread() noexcept;
// A std::bad_alloc that says why there was no such block.
[[noreturn]] void throw_out_of_memory(std::size_t bytes);

// Hears of some of the blocks of threads that have many, and asks for huge pages around them.
void note_arena_use(const void* block) noexcept;
// Takes those requests back, or the system would fill in again the pages that it is given.
void forget_arena_use() noexcept;

// Makes LeakSanitizer look for pointers in the block, as it would in one from malloc.
void show_to_leak_checker(const void* block, std::size_t bytes) noexcept;

}  // namespace ftgc::detail
