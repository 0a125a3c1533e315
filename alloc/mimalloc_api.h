// What ftgc asks of mimalloc. Only mimalloc_api.cpp knows how its versions differ.
#pragma once

#include <absl/functional/function_ref.h>

#include <array>
#include <cstddef>
#include <cstdint>

#include "alloc/huge_blocks.h"

namespace ftgc::detail::mimalloc {

// Pages that one thread allocates from.
struct Heap;
struct Heaps {
  std::array<Heap*, 2> of_kind{};  // by HeapKind; each is null until it is opened
  Heap* first = nullptr;           // to be opened
  bool is_of_loading_thread = false;
};

// The unit and the alignment of the range.
using huge_blocks::kSegmentBytes;
inline constexpr std::size_t kLargestSmall = 1024;

// Loads mimalloc, and gives it the range, which is not yet writable. One thread
// at a time, until it has once returned. Throws std::runtime_error.
void start(void* range, std::size_t bytes);
// After that. 2.0.9 is 20009.
int loaded_version() noexcept;

inline void* (*allocate_small)(Heap*, std::size_t bytes) = nullptr;
inline void (*free)(void* block) = nullptr;
inline std::size_t (*usable_size)(const void* block) = nullptr;
// `bytes` is a multiple of 16. Null if there is no memory. When the range is full, this and
// `allocate_small` may instead give a block from outside it.
void* allocate(const Heaps& heaps, std::size_t kind, std::size_t bytes,
               std::size_t alignment) noexcept;

// Whether a thread with open heaps has a segment of the range to itself, however little it holds.
bool heaps_take_segments() noexcept;
// The size of such a segment.
std::size_t segment_bytes() noexcept;
// How much memory a block of that size makes writable with no check. mimalloc crashes without it.
std::size_t memory_assumed_for(std::size_t bytes) noexcept;

// On the thread whose heaps they are. False if there is no memory.
bool open_heap(Heaps& heaps, std::size_t kind) noexcept;
// On any thread, while theirs stays out of mimalloc. Other threads may then use their free pages.
// If heaps take segments, it closes them. Their blocks live on, and any thread may free them.
void release_heaps(Heaps& heaps) noexcept;
// Gives the system the free pages of no thread, and those of the heaps that `release` releases.
// Unless it is `thorough`, it gives only the latter. `release` includes the caller's own heaps.
void purge(bool thorough, absl::FunctionRef<void()> release) noexcept;
// In the child of a fork, before the heaps of a thread that it lacks are forgotten.
void lose_thread_in_child(Heaps& heaps) noexcept;
// The last call of each thread.
void end_thread(Heaps& heaps) noexcept;

// Calls `page` for each of the heap's pages, and `block` for each block that may be in use there.
using VisitRange = absl::FunctionRef<void(std::uintptr_t start, std::size_t bytes)>;
void visit(const Heap* heap, VisitRange page, VisitRange block);

}  // namespace ftgc::detail::mimalloc
