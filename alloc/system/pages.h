// What ftgc asks of the system's virtual memory, beyond POSIX. Each range begins at a page.
#pragma once

#include <sys/mman.h>

#include <cstddef>

namespace ftgc::detail::pages {

// Inaccessible, and charged to no limit but that on address space. Null, with errno, if refused.
inline void* reserve(std::size_t bytes) noexcept {
  void* start = mmap(nullptr, bytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  return start != MAP_FAILED ? start : nullptr;
}

// They then read as zeros. False if they are locked, and so stay as they were.
inline bool discard(void* start, std::size_t bytes) noexcept {
  return madvise(start, bytes, MADV_DONTNEED) == 0;
}

// The rest are hints.
inline void use_huge(void* start, std::size_t bytes, bool wanted) noexcept {
  madvise(start, bytes, wanted ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
}

inline void put_in_core_dumps(void* start, std::size_t bytes, bool wanted) noexcept {
  madvise(start, bytes, wanted ? MADV_DODUMP : MADV_DONTDUMP);
}

inline void fault_in(void* start, std::size_t bytes) noexcept {
  constexpr int kPopulateWrite = 23;  // MADV_POPULATE_WRITE, which Linux before 5.14 refuses
  madvise(start, bytes, kPopulateWrite);
}

// Whether the system charges for writable memory that is never touched.
bool is_overcommit_strict();

}  // namespace ftgc::detail::pages
