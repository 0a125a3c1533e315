#include "alloc/arena.h"

#include <ftgc/detail/atomic.h>
#include <ftgc/detail/sanitizers.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <stdexcept>

#include "alloc/block_map.h"
#include "alloc/mimalloc_api.h"

// Declares a heap whose blocks TSan will be told of.
extern "C" [[gnu::weak]] void __tsan_java_init(std::uintptr_t heap, std::uintptr_t bytes);

namespace ftgc::detail {
namespace {

constexpr std::size_t kSegmentBytes = std::size_t{32} << 20U;  // mimalloc's unit and alignment
constexpr std::size_t kUsualArena = std::size_t{64} << 30U;
constexpr std::size_t kSmallestArena = 2 * kSegmentBytes;
// A thread with a small heap stays on small pages, and so holds little memory.
constexpr std::size_t kHugePagesFrom = std::size_t{2} << 20U;

// LeakSanitizer reads all that it is shown, so it is shown only the parts that have been used.
constexpr std::size_t kShownAtOnce = kSegmentBytes / 64;

// Relaxed: the flags guard no data.
struct SegmentFlags {
  Atomic<bool> advised;
  Atomic<std::uint64_t> shown_parts;
};
constinit std::array<SegmentFlags, block_map::kLargestArena / kSegmentBytes> segment_flags;

SegmentFlags& flags_at(std::uintptr_t address) noexcept {
  return segment_flags[(address - arena.base) / kSegmentBytes];
}

std::size_t wanted_size() noexcept {
  const auto memory = static_cast<std::size_t>(sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE));
  std::size_t size = kUsualArena;
  while (size < 2 * memory && size < block_map::kLargestArena) size *= 2;
  rlimit limit{};
  if (getrlimit(RLIMIT_AS, &limit) == 0) {
    while (size > limit.rlim_cur / 2 && size > kSmallestArena) size /= 2;
  }
  return size;
}

// The side tables follow the range itself. Returns 0 if the system refuses.
std::uintptr_t reserve(std::size_t size) noexcept {
  void* start = mmap(nullptr, size + block_map::table_bytes(size) + kSegmentBytes,
                     PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (start == MAP_FAILED) return 0;
  return (reinterpret_cast<std::uintptr_t>(start) + kSegmentBytes - 1) & ~(kSegmentBytes - 1);
}

}  // namespace

void open_arena() {
  if (arena.size != 0) return;
  load_mimalloc();
  for (std::size_t size = wanted_size(); size >= kSmallestArena; size /= 2) {
    const std::uintptr_t base = reserve(size);
    if (base == 0) continue;
    // mimalloc gives memory back to the system only if it believes that it committed it.
    if (!mimalloc.manage_os_memory_ex(reinterpret_cast<void*>(base), size, /*is_committed=*/false,
                                      /*is_large=*/false, /*is_zero=*/true, /*numa_node=*/-1,
                                      /*exclusive=*/true, &arena.id)) {
      throw std::runtime_error("mimalloc has no room for another arena");
    }
    block_map::place_tables(base, size, base + size);
    arena.base = base;
    arena.size = size;
    arena.sanitized = under_tsan() || under_asan() || __lsan_register_root_region != nullptr;
    if (under_tsan()) __tsan_java_init(base, size);
    return;
  }
  throw std::runtime_error("cannot reserve 64 MiB of address space: raise `ulimit -v`");
}

void note_arena_use(const void* block) noexcept {
  const auto address = reinterpret_cast<std::uintptr_t>(block);
  const std::uintptr_t segment = address & ~(kSegmentBytes - 1);
  if (address - segment < kHugePagesFrom) return;
  Atomic<bool>& advised = flags_at(segment).advised;
  if (advised.load(relaxed) || advised.exchange(true, relaxed)) return;
  madvise(reinterpret_cast<void*>(segment), kSegmentBytes, MADV_HUGEPAGE);
  block_map::advise_huge_pages(segment, kSegmentBytes);
}

void show_to_leak_checker(const void* block, std::size_t bytes) noexcept {
  if (__lsan_register_root_region == nullptr) return;
  const auto start = reinterpret_cast<std::uintptr_t>(block);
  for (std::uintptr_t part = start & ~(kShownAtOnce - 1); part < start + bytes;
       part += kShownAtOnce) {
    const std::uint64_t bit = std::uint64_t{1} << (part % kSegmentBytes / kShownAtOnce);
    Atomic<std::uint64_t>& shown = flags_at(part).shown_parts;
    if ((shown.load(relaxed) & bit) == 0 && (shown.fetch_or(bit, relaxed) & bit) == 0) {
      __lsan_register_root_region(reinterpret_cast<void*>(part), kShownAtOnce);
    }
  }
}

void unpoison_segment_starts(std::size_t bytes) noexcept {
  for (std::size_t offset = 0; offset < arena.size; offset += kSegmentBytes) {
    if (flags_at(arena.base + offset).shown_parts.load(relaxed) == 0) continue;
    __asan_unpoison_memory_region(reinterpret_cast<void*>(arena.base + offset),
                                  std::min(bytes, kSegmentBytes));
  }
}

}  // namespace ftgc::detail
