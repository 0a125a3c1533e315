#include "alloc/arena.h"

#include <ftgc/detail/atomic.h>
#include <ftgc/detail/sanitizers.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <new>
#include <stdexcept>

#include "alloc/block_map.h"
#include "alloc/mimalloc_api.h"
#include "alloc/system/pages.h"
#include "alloc/valgrind.h"

// Declares a heap whose blocks TSan will be told of.
extern "C" [[gnu::weak]] void __tsan_java_init(std::uintptr_t heap, std::uintptr_t bytes);

namespace ftgc::detail {
namespace {

using mimalloc::kSegmentBytes;
constexpr std::size_t kRegionBytes = std::size_t{1} << block_map::kRegionShift;
constexpr std::size_t kUsualArena = std::size_t{64} << 30U;
constexpr std::size_t kArenaUnderValgrind = std::size_t{16} << 30U;  // it has about 60 GiB in all
constexpr std::size_t kSmallestArena = 2 * kSegmentBytes;

// LeakSanitizer reads all that it is shown, so it is shown only the parts that have been used.
constexpr std::size_t kShownAtOnce = kSegmentBytes / 64;

// Relaxed: the flags guard no data, and the system orders its own calls.
struct SegmentFlags {
  Atomic<bool> advised;
  Atomic<std::uint16_t> prepared_regions;
  Atomic<std::uint64_t> shown_parts;
};
static_assert(kSegmentBytes / kRegionBytes == 16);
constinit std::array<SegmentFlags, block_map::kLargestArena / kSegmentBytes> segment_flags;

// Writable memory is charged even if it is never touched.
constinit bool is_writable_memory_scarce = false;
// The heap's charge never falls, and a collection needs some memory from malloc.
constexpr std::size_t kLeftForMalloc = std::size_t{8} << 20U;

SegmentFlags& flags_at(std::uintptr_t address) noexcept {
  return segment_flags[(address - arena.base) / kSegmentBytes];
}

std::size_t limit_on(int resource) noexcept {
  rlimit limit{};
  return getrlimit(resource, &limit) == 0 ? limit.rlim_cur : RLIM_INFINITY;
}

std::size_t halved_to_fit(std::size_t size, std::size_t most) noexcept {
  while (size > most && size > kSmallestArena) size /= 2;
  return size;
}

std::size_t wanted_size(std::size_t memory_limit) noexcept {
  auto memory = static_cast<std::size_t>(sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE));
  if (memory_limit != 0) memory = std::min(memory, memory_limit);
  std::size_t size = kUsualArena;
  while (size < 2 * memory && size < block_map::kLargestArena) size *= 2;
  if (under_valgrind()) size = kArenaUnderValgrind;
  // mimalloc 3 makes a five-hundredth of the range writable at once.
  size = halved_to_fit(size, std::min(limit_on(RLIMIT_DATA), block_map::kLargestArena) * 32);
  return halved_to_fit(size, limit_on(RLIMIT_AS) / 2);
}

// The side tables follow the range itself, and there is room to align it.
std::size_t mapped_bytes(std::size_t size) noexcept {
  return size + block_map::table_bytes(size) + kSegmentBytes;
}

// Lowers `size` until the system agrees.
void* reserve(std::size_t& size) {
  bool is_locked = false;
  while (size >= kSmallestArena) {
    if (void* mapping = pages::reserve(mapped_bytes(size))) return mapping;
    is_locked = errno == EAGAIN;
    size = is_locked ? halved_to_fit(size / 2, limit_on(RLIMIT_MEMLOCK) / 2) : size / 2;
  }
  throw std::runtime_error(
      is_locked ? "cannot reserve 128 MiB of address space, which after mlockall counts as locked "
                  "memory: raise `ulimit -l`"
                : "cannot reserve 128 MiB of address space: raise `ulimit -v`");
}

// The system refuses to drop a locked page.
bool is_locked(void* unused_page) noexcept { return !pages::discard(unused_page, 1); }

const char* why_writable_memory_is_refused() noexcept {
  return limit_on(RLIMIT_DATA) != RLIM_INFINITY
             ? "ftgc: out of memory: the process has reached `ulimit -d`"
             : "ftgc: out of memory: the system commits no more: see vm.overcommit_memory and "
               "vm.max_map_count";
}

class OutOfMemory : public std::bad_alloc {
 public:
  explicit OutOfMemory(const char* why) noexcept : why_(why) {}
  [[nodiscard]] const char* what() const noexcept override { return why_; }

 private:
  const char* why_;
};

}  // namespace

void open_arena(std::size_t memory_limit) {
  if (arena.size != 0) return;
  const bool is_limited = limit_on(RLIMIT_DATA) != RLIM_INFINITY || pages::is_overcommit_strict();
  std::size_t size = wanted_size(memory_limit);
  void* mapping = reserve(size);
  is_writable_memory_scarce = is_limited || is_locked(mapping);
  // Where huge pages are always on, each thread's first object would otherwise take several.
  pages::use_huge(mapping, mapped_bytes(size), false);
  pages::put_in_core_dumps(mapping, mapped_bytes(size), false);
  const std::uintptr_t base =
      (reinterpret_cast<std::uintptr_t>(mapping) + kSegmentBytes - 1) & ~(kSegmentBytes - 1);
  try {
    // Enough for mimalloc's records, whose want it does not always survive.
    if (!has_memory_for(size / 256 + kLeftForMalloc) ||
        !block_map::place_tables(base, size, base + size)) {
      throw std::runtime_error(why_writable_memory_is_refused() + std::size("ftgc:"));
    }
    mimalloc::start(reinterpret_cast<void*>(base), size);
  } catch (...) {
    munmap(mapping, mapped_bytes(size));
    throw;
  }
  arena.base = base;
  arena.size = size;
  arena.sanitized =
      under_tsan() || under_asan() || __lsan_register_root_region != nullptr || under_valgrind();
  if (under_tsan()) __tsan_java_init(base, size);
}

bool prepare_for_use(const void* block, std::size_t bytes) noexcept {
  const auto start = reinterpret_cast<std::uintptr_t>(block);
  for (std::uintptr_t region = start & ~(kRegionBytes - 1); region < start + bytes;
       region += kRegionBytes) {
    const auto bit = static_cast<std::uint16_t>(1U << (region % kSegmentBytes / kRegionBytes));
    Atomic<std::uint16_t>& prepared = flags_at(region).prepared_regions;
    if ((prepared.load(relaxed) & bit) != 0) continue;
    if (is_writable_memory_scarce && !has_memory_for(kLeftForMalloc)) return false;
    if (!block_map::make_writable(region, kRegionBytes)) return false;
    pages::put_in_core_dumps(reinterpret_cast<void*>(region), kRegionBytes, true);
    prepared.fetch_or(bit, relaxed);
  }
  return true;
}

bool is_prepared_for_use(std::uintptr_t address) noexcept {
  const unsigned prepared = flags_at(address).prepared_regions.load(relaxed);
  return (prepared >> (address % kSegmentBytes / kRegionBytes) & 1U) != 0;
}

bool has_memory_for(std::size_t bytes) noexcept {
  // Under `ulimit -v` there may be no room to ask in, which is not a refusal.
  void* trial = pages::reserve(bytes);
  if (trial == nullptr) return true;
  munlock(trial, bytes);  // or it would be filled in
  const bool granted = mprotect(trial, bytes, PROT_READ | PROT_WRITE) == 0;
  munmap(trial, bytes);
  return granted;
}

bool has_memory_for_a_thread() noexcept {
  constexpr std::size_t kStackIfUnlimited = std::size_t{8} << 20U;
  if (!is_writable_memory_scarce) return true;
  const std::size_t stack = limit_on(RLIMIT_STACK);
  return has_memory_for((stack != RLIM_INFINITY ? stack : kStackIfUnlimited) + kLeftForMalloc);
}

void throw_out_of_memory(std::size_t bytes) {
  if (bytes <= arena.size && !has_memory_for(std::max(mimalloc::memory_assumed_for(bytes),
                                                      bytes + bytes / 4 + 2 * kLeftForMalloc))) {
    throw OutOfMemory(why_writable_memory_is_refused());
  }
  throw OutOfMemory(arena.size >= kUsualArena
                        ? "ftgc: out of memory: the heap's address range has no room for the block"
                        : "ftgc: out of memory: the heap's address range, which `ulimit -v`, `-d` "
                          "or `-l` has kept small, has no room for the block");
}

void note_arena_use(const void* block) noexcept {
  const auto address = reinterpret_cast<std::uintptr_t>(block);
  const std::uintptr_t segment = address & ~(kSegmentBytes - 1);
  if (address - segment < kRegionBytes || is_writable_memory_scarce) return;
  Atomic<bool>& advised = flags_at(segment).advised;
  if (advised.load(relaxed) || advised.exchange(true, relaxed)) return;
  // The system supplies a huge page only where all of it is writable.
  auto* start = reinterpret_cast<void*>(segment);
  if (mprotect(start, kSegmentBytes, PROT_READ | PROT_WRITE) != 0) return;
  pages::use_huge(start, kSegmentBytes, true);
  block_map::advise_huge_pages(segment, kSegmentBytes);
}

void forget_arena_use() noexcept {
  pages::use_huge(reinterpret_cast<void*>(arena.base),
                  arena.size + block_map::table_bytes(arena.size), false);
  for (std::size_t offset = 0; offset < arena.size; offset += kSegmentBytes) {
    Atomic<bool>& advised = flags_at(arena.base + offset).advised;
    if (advised.load(relaxed)) advised.store(false, relaxed);
  }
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

}  // namespace ftgc::detail
