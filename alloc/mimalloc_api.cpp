// Version 2 gives each thread whole segments, until the thread abandons them. In version 3 a thread
// has only a few pages, and from 3.2 those are its "theap" in a heap that all threads share.
//
// A shared library may be upgraded under a built program, so the version is asked at run time, and
// this file states the part of mimalloc.h that it uses.
#include "alloc/mimalloc_api.h"

#include <algorithm>
#include <climits>
#include <mutex>
#include <stdexcept>
#include <string>
#include <utility>

#include "alloc/system/mimalloc_library.h"
#include "alloc/valgrind.h"

namespace ftgc::detail::mimalloc {
namespace {

struct SharedHeap;
// The first members of mi_heap_area_t.
struct Area {
  void* blocks;
  std::size_t reserved;
};
using VisitBlock = bool (*)(const void* heap, const Area*, void* block, std::size_t bytes, void*);
// An int in version 2, and a pointer in version 3. On a 64-bit little-endian machine this is
// either.
using ArenaId = std::uintptr_t;

// The numbers in mi_option_t.
enum Option : int {  // NOLINT(performance-enum-size)
  kEagerCommit = 3,
  kAbandonedPagePurge = 12,
  kPurgeDelay = 15,
  kUseNumaNodes = 16,
  kLimitOsAlloc = 17,
  kMaxSegmentReclaim = 21,       // from 2.0.6
  kSegmentDecommitDelay = 23,    // up to 2.1.1; it is 22 in 2.0.5
  kArenaReserve = 23,            // from 2.1.2
  kArenaPurgeMult = 24,          // from 2.1.2
  kAbandonedReclaimOnFree = 26,  // from 2.1.4, in version 2
  kMinimalPurgeSize = 44,        // from 3.2.6
  kArenaMaxObjectSize = 45,      // from 3.3
};

constinit struct {
  void* (*malloc)(Heap*, std::size_t bytes);
  void* (*malloc_aligned)(Heap*, std::size_t bytes, std::size_t alignment);
  void (*free)(void* block);
  std::size_t (*usable_size)(const void* block);
  void (*collect)(Heap*, bool force);
  Heap* (*get_default)();
  bool (*visit_blocks)(const Heap*, bool all_blocks, VisitBlock, void* context);
  void (*option_set)(int option, long value);
  void (*thread_done)();
  void (*heap_delete)(Heap*);
  Heap* (*heap_new_in_arena)(ArenaId);
  SharedHeap* (*shared_heap_new_in_arena)(ArenaId);
  Heap* (*heap_theap)(SharedHeap*);
  void* (*heap_malloc_aligned_at)(SharedHeap*, std::size_t, std::size_t, std::size_t offset);
} mi{};

constinit int version = 0;  // 2.0.9 is 20009
constinit pthread_t loading_thread{};
constinit ArenaId arena_id = 0;
constinit std::array<SharedHeap*, 2> shared_heaps{};

// Before 3.3, an arena of version 3 has at most 16 GiB, and holds no block above 32 MiB.
bool has_small_arenas() noexcept { return version >= 30000 && version < 30300; }
bool has_shared_heaps() noexcept { return version >= 30300; }

template <class Function>
void look_up(const std::string& name, Function& function) {
  function = reinterpret_cast<Function>(find_function(name.c_str()));
  if (function == nullptr) throw std::runtime_error("the mimalloc that was loaded has no " + name);
}

// mimalloc has written its version as 209, as 3208 and as 30403.
void ask_version() {
  int (*ask)() = nullptr;
  look_up("mi_version", ask);
  version = ask();
  if (version < 1000) version = version / 10 * 100 + version % 10;
  if (version < 10000) version = version / 1000 * 10000 + version % 1000;
  if (version >= 20005) return;
  throw std::runtime_error("the mimalloc that was loaded is " + std::to_string(version / 10000) +
                           "." + std::to_string(version / 100 % 100) + "." +
                           std::to_string(version % 100) + ", and 2.0.5 or later is needed");
}

void look_up_all() {
  const std::string of_heap = version >= 30200 ? "mi_theap_" : "mi_heap_";
  look_up(of_heap + "malloc_small", allocate_small);
  look_up(of_heap + "malloc", mi.malloc);
  look_up(of_heap + "malloc_aligned", mi.malloc_aligned);
  look_up(of_heap + "collect", mi.collect);
  look_up(of_heap + "get_default", mi.get_default);
  look_up(of_heap + "visit_blocks", mi.visit_blocks);
  look_up("mi_free", mi.free);
  look_up("mi_usable_size", mi.usable_size);
  look_up("mi_option_set", mi.option_set);
  look_up("mi_thread_done", mi.thread_done);
  if (has_shared_heaps()) {
    look_up("mi_heap_new_in_arena", mi.shared_heap_new_in_arena);
    look_up("mi_heap_theap", mi.heap_theap);
    look_up("mi_heap_malloc_aligned_at", mi.heap_malloc_aligned_at);
  } else if (heaps_take_segments()) {
    look_up("mi_heap_delete", mi.heap_delete);
    // Deleting a second heap calls mi_free, which Valgrind takes for the C library's.
    if (version >= 20007 && !under_valgrind()) {
      look_up("mi_heap_new_in_arena", mi.heap_new_in_arena);
    }
  }
}

void free_any(void* block) noexcept {
  huge_blocks::contains(block) ? huge_blocks::free(block) : call_past_valgrind(mi.free, block);
}

std::size_t usable_size_of_any(const void* block) noexcept {
  return huge_blocks::contains(block) ? huge_blocks::usable_size(block)
                                      : call_past_valgrind(mi.usable_size, block);
}

// Milliseconds before version 2 gives a free page, and a free segment, back to the system by
// itself.
constexpr long kFreePageDelay = 25;
constexpr long kFreeSegmentDelay = 500;

void purge_segments_at_once(bool at_once) noexcept {
  mi.option_set(kAbandonedPagePurge, at_once ? 1 : 0);
  if (version < 20102) {
    mi.option_set(kSegmentDecommitDelay - (version == 20005 ? 1 : 0),
                  at_once ? 0 : kFreeSegmentDelay);
  } else {
    // Before 2.1.8 a segment that waits cannot be hastened, so there none may wait.
    mi.option_set(kArenaPurgeMult,
                  at_once || version < 20108 ? 0 : kFreeSegmentDelay / kFreePageDelay);
  }
}

void set_options() noexcept {
  mi.option_set(kUseNumaNodes, 1);
  if (version >= 20102) mi.option_set(kArenaReserve, 0);
  if (!heaps_take_segments()) {
    mi.option_set(kPurgeDelay, 1000);
    mi.option_set(kArenaPurgeMult, 1);
    // In KiB. Where there are huge pages, it might otherwise give back only whole ones.
    if (version >= 30206) mi.option_set(kMinimalPurgeSize, 64);
    if (has_shared_heaps()) mi.option_set(kArenaMaxObjectSize, LONG_MAX >> 11U);
    return;
  }
  // The default heaps serve ftgc, so they must stay in its range. Version 3 would crash without
  // room for a thread's own records.
  mi.option_set(kLimitOsAlloc, 1);
  // Memory becomes writable page by page, and a refusal is then noticed.
  mi.option_set(kEagerCommit, 0);
  mi.option_set(kPurgeDelay, kFreePageDelay);
  purge_segments_at_once(false);
  // Tries, or in later versions a percentage: abandoned segments are used before new ones.
  if (version >= 20006) mi.option_set(kMaxSegmentReclaim, 100);
  // Or a thread without heaps would take a segment.
  if (version >= 20104) mi.option_set(kAbandonedReclaimOnFree, 0);
}

// mimalloc gives memory back to the system only if it believes that it committed it. Default heaps
// can use no exclusive arena, and version 3 keeps its own records out of one.
void add_arena(std::uintptr_t start, std::size_t bytes) {
  bool (*manage)(void*, std::size_t, bool committed, bool large, bool zero, int node) = nullptr;
  bool (*manage_ex)(void*, std::size_t, bool, bool, bool, int, bool exclusive, ArenaId*) = nullptr;
  version < 20007 ? look_up("mi_manage_os_memory", manage)
                  : look_up("mi_manage_os_memory_ex", manage_ex);
  auto* range = reinterpret_cast<void*>(start);
  if (version < 20007
          ? !manage(range, bytes, false, false, true, -1)
          : !manage_ex(range, bytes, false, false, true, -1, has_shared_heaps(), &arena_id)) {
    throw std::runtime_error("mimalloc has no memory for its records");
  }
}

// While there are any, version 2 purges segments as they are abandoned or freed.
void count_eager_purgers(int change) noexcept {
  static constinit std::mutex mutex;  // a fork waits for those who purge
  static constinit int count = 0;
  const std::lock_guard lock(mutex);
  count += change;
  purge_segments_at_once(count != 0);
}

}  // namespace

void start(void* range, std::size_t bytes) {
  loading_thread = load_library();
  ask_version();
  look_up_all();
  const bool is_direct = !has_small_arenas() && !under_valgrind();
  free = is_direct ? mi.free : free_any;
  usable_size = is_direct ? mi.usable_size : usable_size_of_any;
  set_options();
  mi.get_default();  // starts a static mimalloc whose constructor has not yet run

  const auto base = reinterpret_cast<std::uintptr_t>(range);
  if (has_small_arenas()) {
    const std::size_t half = bytes / 2;
    const std::size_t each = std::min(half, std::size_t{16} << 30U);
    for (std::size_t given = 0; given < half; given += each) add_arena(base + given, each);
    huge_blocks::place(base + half, half);
    return;
  }
  const std::size_t unaligned = base % segment_bytes();
  add_arena(base + unaligned, bytes - unaligned);
  if (!has_shared_heaps()) return;
  for (SharedHeap*& heap : shared_heaps) {
    heap = mi.shared_heap_new_in_arena(arena_id);
    if (heap == nullptr) throw std::runtime_error("mimalloc has no memory for its records");
  }
}

int loaded_version() noexcept { return version; }

bool heaps_take_segments() noexcept { return version < 30000; }

std::size_t segment_bytes() noexcept { return version < 20009 ? 2 * kSegmentBytes : kSegmentBytes; }

std::size_t memory_assumed_for(std::size_t bytes) noexcept {
  // The block as mimalloc rounds it. For a smaller one there is what the heap leaves to malloc.
  const bool is_huge = bytes > kSegmentBytes / 2;
  if (has_small_arenas()) return !is_huge && bytes > kSegmentBytes / 8 ? bytes + bytes / 4 : 0;
  if (!heaps_take_segments() || !is_huge) return 0;
  // Whole segments, with room for a header.
  return (bytes + bytes / 4 + segment_bytes()) / segment_bytes() * segment_bytes();
}

void* allocate(const Heaps& heaps, std::size_t kind, std::size_t bytes,
               std::size_t alignment) noexcept {
  // Version 3 takes a block that is aligned above 64 KiB from outside the arena.
  const bool is_far_aligned = alignment > std::size_t{64} << 10U;
  if (has_small_arenas() && (is_far_aligned || bytes > kSegmentBytes / 2)) {
    return alignment <= kSegmentBytes ? huge_blocks::allocate(bytes) : nullptr;
  }
  if (alignment <= 16) return mi.malloc(heaps.of_kind[kind], bytes);
  // Once it has handed out an address inside a block, it knows that block by any such address.
  if (has_shared_heaps() && is_far_aligned) {
    void* inside = mi.heap_malloc_aligned_at(shared_heaps[kind], bytes + alignment, 32, 16);
    const std::uintptr_t aligned =
        (reinterpret_cast<std::uintptr_t>(inside) + alignment - 1) & ~(alignment - 1);
    return reinterpret_cast<void*>(aligned);
  }
  // 2.0.9 takes a block for aligned if its size is a multiple of the alignment, although its pages
  // start only 128 bytes in.
  if (bytes % alignment == 0) bytes += 16;
  return mi.malloc_aligned(heaps.of_kind[kind], bytes, alignment);
}

// The default heap adopts abandoned pages, so it goes to the kind that is used first. Where there
// can be no second heap, it serves both.
bool open_heap(Heaps& heaps, std::size_t kind) noexcept {
  Heap* heap = mi.get_default();
  if (has_shared_heaps()) {
    // Without memory for a theap it gives a constant one, from which every allocation fails.
    heap = mi.heap_theap(shared_heaps[kind]);
    void* trial = mi.malloc(heap, 32);
    if (trial == nullptr) return false;
    free(trial);
  } else if (heaps.first != nullptr && mi.heap_new_in_arena != nullptr) {
    heap = mi.heap_new_in_arena(arena_id);
  }
  heaps.of_kind[kind] = heap;
  if (heaps.first == nullptr) heaps.first = heap;
  heaps.is_of_loading_thread = pthread_equal(pthread_self(), loading_thread) != 0;
  return heap != nullptr;
}

// In version 2, deleting the second heap moves its pages to the default one, which on being deleted
// abandons its segments and stays.
void release_heaps(Heaps& heaps) noexcept {
  const auto release = [](Heap* heap) {
    heaps_take_segments() ? mi.heap_delete(heap) : mi.collect(heap, /*force=*/true);
  };
  for (Heap* heap : heaps.of_kind) {
    if (heap != nullptr && heap != heaps.first) release(heap);
  }
  if (heaps.first != nullptr) release(heaps.first);
  if (heaps_take_segments()) heaps = {};
}

void purge(bool thorough, absl::FunctionRef<void()> release) noexcept {
  if (!heaps_take_segments()) {
    release();
    if (thorough) mi.collect(mi.get_default(), /*force=*/true);
    return;
  }
  // Only the abandoning of a segment can be made to purge it. The forced collection comes first,
  // since in 2.0.9 it makes 16,384 visits to abandoned segments however few there are.
  if (thorough) mi.collect(mi.get_default(), /*force=*/true);
  count_eager_purgers(1);
  release();
  // On the thread that loaded mimalloc, the collection has adopted every abandoned segment.
  if (Heaps adopted; thorough && open_heap(adopted, 0)) release_heaps(adopted);
  count_eager_purgers(-1);
}

// A new thread with the loading one's id would get that default heap, and with it segments that
// hold pages of a heap that it does not know.
void lose_thread_in_child(Heaps& heaps) noexcept {
  if (heaps_take_segments() && heaps.is_of_loading_thread) release_heaps(heaps);
}

// The thread that loaded mimalloc would keep its pages, as would a later one with its id. Others
// abandon theirs anyway, and up to 2.1.2 each time costs 1,024 visits to such segments.
void end_thread(Heaps& heaps) noexcept {
  if (heaps.is_of_loading_thread) release_heaps(heaps);
  mi.thread_done();
}

void visit(const Heap* heap, VisitRange page, VisitRange block) {
  std::pair visitors(page, block);
  mi.visit_blocks(
      heap, /*all_blocks=*/true,
      [](const void*, const Area* area, void* start, std::size_t bytes, void* context) {
        auto& [on_page, on_block] = *static_cast<decltype(visitors)*>(context);
        if (start == nullptr) {
          on_page(reinterpret_cast<std::uintptr_t>(area->blocks), area->reserved);
        } else {
          on_block(reinterpret_cast<std::uintptr_t>(start), bytes);
        }
        return true;
      },
      &visitors);
}

}  // namespace ftgc::detail::mimalloc
