// Linking mimalloc would replace the host's malloc, and sharing the host's copy would share its
// options and its threads' heaps. So ftgc loads a copy of its own.
//
// Version 2 gives each thread whole segments, until the thread abandons them. Version 3 has heaps
// that all threads share, in which each thread has a few pages, its "theap".
#include "alloc/mimalloc_api.h"

#include <absl/container/inlined_vector.h>
#include <absl/strings/str_cat.h>
#include <ftgc/detail/atomic.h>
#include <mimalloc.h>
#include <pthread.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <climits>
#include <cstring>
#include <mutex>
#include <new>
#include <stdexcept>
#include <string>
#include <utility>

#include "alloc/private_library.h"

// Older versions have one digit for each part, as in 209.
#define FTGC_MIMALLOC_SPELL_OUT(version) \
  ((version) >= 1000 ? (version)         \
                     : (version) / 100 * 10000 + (version) / 10 % 10 * 100 + (version) % 10)
#define FTGC_MIMALLOC FTGC_MIMALLOC_SPELL_OUT(MI_MALLOC_VERSION)

namespace ftgc::detail::mimalloc {
namespace {

static_assert(kLargestSmall <= MI_SMALL_SIZE_MAX);

#if FTGC_MIMALLOC >= 30000
using NativeHeap = mi_theap_t;
#define FTGC_OF_HEAP(name) mi_theap_##name
#else
using NativeHeap = mi_heap_t;
#define FTGC_OF_HEAP(name) mi_heap_##name
#endif

struct Functions {
  decltype(&FTGC_OF_HEAP(malloc)) malloc;
  decltype(&FTGC_OF_HEAP(malloc_aligned)) malloc_aligned;
  decltype(&FTGC_OF_HEAP(collect)) collect;
  decltype(&FTGC_OF_HEAP(get_default)) get_default;
  decltype(&FTGC_OF_HEAP(visit_blocks)) visit_blocks;
  decltype(&mi_heap_new_in_arena) heap_new_in_arena;
  decltype(&mi_manage_os_memory_ex) manage_os_memory_ex;
  decltype(&mi_option_set) option_set;
  decltype(&mi_thread_done) thread_done;
#if FTGC_MIMALLOC >= 30000
  decltype(&mi_heap_theap) heap_theap;
  decltype(&mi_heap_malloc_aligned_at) heap_malloc_aligned_at;
#else
  decltype(&mi_heap_delete) heap_delete;
#endif
};
constinit Functions mi{};
constinit mi_arena_id_t arena_id{};
constinit pthread_key_t thread_exit_key = 0;
constinit pthread_t loading_thread{};
constinit NativeHeap* loading_threads_heap = nullptr;

NativeHeap* native(Heap* heap) noexcept { return reinterpret_cast<NativeHeap*>(heap); }

// Milliseconds before free memory goes back to the system by itself. In 2.1.2 only the thread that
// loaded mimalloc can hasten that for a whole segment, so there none may wait.
[[maybe_unused]] constexpr long kFreePageDelay = FTGC_MIMALLOC >= 30000 ? 1000 : 25;
[[maybe_unused]] constexpr long kFreeSegmentDelay =
    FTGC_MIMALLOC == 20102 ? 0 : std::max(kFreePageDelay, 500L);

// Those that ftgc relies on, which therefore no MIMALLOC_ variable can change.
constexpr auto kOptions = std::to_array<std::pair<mi_option_t, long>>({
    {mi_option_reserve_os_memory, 0},
    {mi_option_reserve_huge_os_pages, 0},
    {mi_option_large_os_pages, 0},
    {mi_option_destroy_on_exit, 0},
    {mi_option_use_numa_nodes, 1},
#if FTGC_MIMALLOC < 30000
    // The default heaps serve ftgc too, so they must stay in its range.
    {mi_option_limit_os_alloc, 1},
    // Memory becomes writable page by page, and a refusal is then noticed.
    {mi_option_eager_commit, 0},
    // Tries, or in later versions a percentage: abandoned segments are used before new ones.
    {mi_option_max_segment_reclaim, 100},
#else
    {mi_option_limit_os_alloc, 0},  // it crashes without room for a thread's own records
    {mi_option_arena_max_object_size, LONG_MAX >> 11U},
    {mi_option_page_commit_on_demand, 0},
    {mi_option_minimal_purge_size, 0},
    {mi_option_max_vabits, 0},
#endif
#if FTGC_MIMALLOC == 20009
    {mi_option_allow_decommit, 1},
    {mi_option_page_reset, 0},
#else
    {mi_option_arena_reserve, 0},
    {mi_option_purge_decommits, 1},
    {mi_option_purge_delay, kFreePageDelay},
    {mi_option_arena_purge_mult, kFreeSegmentDelay / kFreePageDelay},
#endif
#if FTGC_MIMALLOC > 20102
    {mi_option_disallow_arena_alloc, 0},
#endif
#if FTGC_MIMALLOC > 20102 && FTGC_MIMALLOC < 30000
    {mi_option_abandoned_reclaim_on_free, 0},  // a thread without heaps would take a segment
#endif
#if FTGC_MIMALLOC >= 20108
    {mi_option_guarded_sample_rate, 0},
#endif
#if FTGC_MIMALLOC >= 20108 && FTGC_MIMALLOC < 30000
    {mi_option_target_segments_per_thread, 0},
#endif
#if FTGC_MIMALLOC >= 20206
    {mi_option_allow_thp, 1},  // or it turns huge pages off for the whole process
#endif
});

std::string version_text(int version) {
  const int full = FTGC_MIMALLOC_SPELL_OUT(version);
  return absl::StrCat(full / 10000, ".", full / 100 % 100, ".", full % 100);
}

template <class Function>
void look_up(const PrivateLibrary& library, const std::string& name, Function& function) {
  function = reinterpret_cast<Function>(library.find(name.c_str()));
  if (function == nullptr) throw std::runtime_error("it has no " + name);
}

void look_up_all(const PrivateLibrary& library) {
  // Option numbers and records change even between patch versions.
  decltype(&mi_version) version = nullptr;
  look_up(library, "mi_version", version);
  if (version() != MI_MALLOC_VERSION) throw std::runtime_error("it is " + version_text(version()));

  const std::string of_heap = FTGC_MIMALLOC >= 30000 ? "mi_theap_" : "mi_heap_";
  look_up(library, of_heap + "malloc_small", allocate_small);
  look_up(library, of_heap + "malloc", mi.malloc);
  look_up(library, of_heap + "malloc_aligned", mi.malloc_aligned);
  look_up(library, of_heap + "collect", mi.collect);
  look_up(library, of_heap + "get_default", mi.get_default);
  look_up(library, of_heap + "visit_blocks", mi.visit_blocks);
  look_up(library, "mi_free", free);
  look_up(library, "mi_usable_size", usable_size);
  look_up(library, "mi_heap_new_in_arena", mi.heap_new_in_arena);
  look_up(library, "mi_manage_os_memory_ex", mi.manage_os_memory_ex);
  look_up(library, "mi_option_set", mi.option_set);
  look_up(library, "mi_thread_done", mi.thread_done);
#if FTGC_MIMALLOC >= 30000
  look_up(library, "mi_heap_theap", mi.heap_theap);
  look_up(library, "mi_heap_malloc_aligned_at", mi.heap_malloc_aligned_at);
#else
  look_up(library, "mi_heap_delete", mi.heap_delete);
#endif
}

// mimalloc would delete a thread's heaps among its exit destructors, in no set order, while other
// threads may be releasing them. So its key is kept null, and `end_thread` does that work.
NativeHeap* begin_thread() noexcept {
  NativeHeap* heap = mi.get_default();
  pthread_setspecific(thread_exit_key, nullptr);
  return heap;
}

void find_thread_exit_key() {
  const NativeHeap* heap = mi.get_default();
  for (thread_exit_key = 0; thread_exit_key < PTHREAD_KEYS_MAX; ++thread_exit_key) {
    if (pthread_getspecific(thread_exit_key) != heap) continue;
    pthread_setspecific(thread_exit_key, nullptr);
    return;
  }
  throw std::runtime_error("no thread-specific key is free for mimalloc");
}

// If it fails, it adds the reason to `refusals`.
bool try_load(const std::string& path, std::string& refusals) {
  try {
    PrivateLibrary library(path);
    look_up_all(library);
    for (const auto& [option, value] : kOptions) mi.option_set(option, value);
    library.start();
    return true;
  } catch (const std::runtime_error& error) {
    absl::StrAppend(&refusals, " Tried ", path, ": ", error.what(), ".");
    return false;
  }
}

// The file that ftgc was built with comes first. On another machine it may lie elsewhere.
void load() {
  std::string refusals;
  if (try_load(built_with, refusals)) return;
  for (const std::string& folder : library_folders()) {
    const std::string path = folder + std::strrchr(built_with, '/');
    if (path != built_with && access(path.c_str(), R_OK) == 0 && try_load(path, refusals)) return;
  }
  throw std::runtime_error(absl::StrCat(
      "cannot load mimalloc ", version_text(MI_MALLOC_VERSION), ", which ftgc was built with.",
      refusals, " Install that version, name its folder in LD_LIBRARY_PATH, or rebuild ftgc"));
}

// Version 2's default heaps can use no exclusive arena. Version 3 keeps its own records out of one.
void add_arena(void* range, std::size_t bytes) {
  // mimalloc gives memory back to the system only if it believes that it committed it.
  if (!mi.manage_os_memory_ex(range, bytes, /*is_committed=*/false, /*is_large=*/false,
                              /*is_zero=*/true, /*numa_node=*/-1,
                              /*exclusive=*/!heaps_take_segments(), &arena_id)) {
    throw std::runtime_error("mimalloc has no memory for its records");
  }
}

#if FTGC_MIMALLOC >= 30000
constinit std::array<mi_heap_t*, 2> shared_heaps{};
#else
// While there are any, segments are purged as they are abandoned or freed.
constinit Atomic<int> eager_purgers;  // relaxed: outside the mutex it only steers

void count_eager_purgers(int change) noexcept {
  static constinit std::mutex mutex;  // a fork waits for those who purge
  const std::lock_guard lock(mutex);
  const int count = eager_purgers.fetch_add(change, relaxed) + change;
#if FTGC_MIMALLOC == 20009
  mi.option_set(mi_option_abandoned_page_decommit, count != 0 ? 1 : 0);
  mi.option_set(mi_option_segment_decommit_delay, count != 0 ? 0 : kFreeSegmentDelay);
#else
  mi.option_set(mi_option_abandoned_page_purge, count != 0 ? 1 : 0);
  mi.option_set(mi_option_arena_purge_mult, count != 0 ? 0 : kFreeSegmentDelay / kFreePageDelay);
#endif
}

struct Extent {
  std::uintptr_t begin, end;
};
using Extents = absl::InlinedVector<Extent, 64>;

// False if there is no memory to list them all.
bool list_pages(Heap* heap, Extents& pages) noexcept {
  struct Listing {
    Extents& pages;
    bool is_whole = true;
  } listing{pages};
  mi.visit_blocks(
      native(heap), /*visit_all_blocks=*/false,
      [](const mi_heap_t*, const mi_heap_area_t* area, void*, std::size_t, void* context) {
        auto& into = *static_cast<Listing*>(context);
        const auto begin = reinterpret_cast<std::uintptr_t>(area->blocks);
        try {
          into.pages.push_back({begin, begin + area->reserved});
        } catch (const std::bad_alloc&) {
          into.is_whole = false;
        }
        return into.is_whole;
      },
      &listing);
  return listing.is_whole;
}

// In whole slices, of which mimalloc's pages are made, and which no page of the system's exceeds.
void discard(std::uintptr_t begin, std::uintptr_t end) noexcept {
  constexpr std::uintptr_t kSliceBytes = std::uintptr_t{64} << 10U;
  begin = (begin + kSliceBytes - 1) & ~(kSliceBytes - 1);
  end &= ~(kSliceBytes - 1);
  if (begin < end) madvise(reinterpret_cast<void*>(begin), end - begin, MADV_DONTNEED);
}

void discard_rest_of_segment(std::uintptr_t begin) noexcept {
  discard(begin, (begin + kSegmentBytes - 1) & ~(kSegmentBytes - 1));
}
#endif

}  // namespace

constinit const char* built_with = FTGC_MIMALLOC_PATH;

void start(void* range, std::size_t bytes) {
  load();
  loading_thread = pthread_self();
  loading_threads_heap = mi.get_default();
  find_thread_exit_key();
  add_arena(range, bytes);
#if FTGC_MIMALLOC >= 30000
  for (mi_heap_t*& heap : shared_heaps) {
    heap = mi.heap_new_in_arena(arena_id);
    if (heap == nullptr) throw std::runtime_error("mimalloc has no memory for its records");
  }
#endif
}

bool heaps_take_segments() noexcept { return FTGC_MIMALLOC < 30000; }

std::size_t memory_assumed_for(std::size_t bytes) noexcept {
  if (!heaps_take_segments() || bytes <= kSegmentBytes / 2) return 0;
  // Whole segments, for the block as mimalloc rounds it and for a header.
  return (bytes + bytes / 4 + kSegmentBytes) / kSegmentBytes * kSegmentBytes;
}

void* allocate(const Heaps& heaps, std::size_t kind, std::size_t bytes,
               std::size_t alignment) noexcept {
  if (alignment <= 16) return mi.malloc(native(heaps.of_kind[kind]), bytes);
#if FTGC_MIMALLOC >= 30000
  // It takes a block that is aligned above 64 KiB from outside the arena. But once it has handed
  // out an address inside a block, it knows that block by any such address.
  if (alignment > std::size_t{64} << 10U) {
    void* inside = mi.heap_malloc_aligned_at(shared_heaps[kind], bytes + alignment, 32, 16);
    const std::uintptr_t aligned =
        (reinterpret_cast<std::uintptr_t>(inside) + alignment - 1) & ~(alignment - 1);
    return reinterpret_cast<void*>(aligned);
  }
#endif
  // 2.0.9 takes a block for aligned if its size is a multiple of the alignment, although its pages
  // start only 128 bytes in.
  if (bytes % alignment == 0) bytes += 16;
  return mi.malloc_aligned(native(heaps.of_kind[kind]), bytes, alignment);
}

#if FTGC_MIMALLOC >= 30000

bool open_heap(Heaps& heaps, std::size_t kind) noexcept {
  begin_thread();
  // Without memory for a theap it gives a constant one, from which every allocation fails.
  NativeHeap* heap = mi.heap_theap(shared_heaps[kind]);
  void* trial = mi.malloc(heap, 32);
  if (trial == nullptr) return false;
  free(trial);
  heaps.of_kind[kind] = reinterpret_cast<Heap*>(heap);
  return true;
}

void release_heaps(Heaps& heaps) noexcept {
  for (Heap* heap : heaps.of_kind) {
    if (heap != nullptr) mi.collect(native(heap), /*force=*/true);
  }
}

void purge(bool thorough, absl::FunctionRef<void()> release) noexcept {
  release();
  if (thorough) mi.collect(begin_thread(), /*force=*/true);
}

void discard_gaps(const Heaps& /*heaps*/) noexcept {}  // they may be any thread's

#else

// The default heap adopts the pages of abandoned segments, so it goes to the kind that is used
// first. The other heap's record is a block of it.
bool open_heap(Heaps& heaps, std::size_t kind) noexcept {
  NativeHeap* heap = heaps.first == nullptr ? begin_thread() : mi.heap_new_in_arena(arena_id);
  heaps.of_kind[kind] = reinterpret_cast<Heap*>(heap);
  if (heaps.first == nullptr) heaps.first = heaps.of_kind[kind];
  return heap != nullptr;
}

// A segment is one thread's, and holds only a header and pages of that thread's heaps.
void discard_gaps(const Heaps& heaps) noexcept {
  constexpr std::uintptr_t kMostHeaderBytes = std::uintptr_t{256} << 10U;
  Extents pages;
  for (Heap* heap : heaps.of_kind) {
    if (heap != nullptr && !list_pages(heap, pages)) return;
  }
  std::ranges::sort(pages, {}, &Extent::begin);
  std::uintptr_t gap = 0;
  for (const Extent page : pages) {
    const std::uintptr_t segment = page.begin & ~(kSegmentBytes - 1);
    if (gap <= segment) discard_rest_of_segment(std::exchange(gap, segment + kMostHeaderBytes));
    discard(std::exchange(gap, page.end), page.begin);
  }
  discard_rest_of_segment(gap);
}

// Deleting the second heap moves its pages to the default one, which on being deleted abandons its
// segments and stays.
void release_heaps(Heaps& heaps) noexcept {
  if (eager_purgers.load(relaxed) != 0) discard_gaps(heaps);
  for (Heap* heap : heaps.of_kind) {
    if (heap != nullptr && heap != heaps.first) mi.heap_delete(native(heap));
  }
  if (heaps.first != nullptr) mi.heap_delete(native(heaps.first));
  heaps = {};
}

// Only the abandoning of a segment can be made to purge it. The forced collection comes first,
// since in 2.0.9 it makes 16,384 visits to abandoned segments however few there are.
void purge(bool thorough, absl::FunctionRef<void()> release) noexcept {
  if (thorough) mi.collect(begin_thread(), /*force=*/true);
  count_eager_purgers(1);
  release();
  // On the thread that loaded mimalloc, the collection has adopted every abandoned segment.
  if (Heaps adopted; thorough && open_heap(adopted, 0)) release_heaps(adopted);
  count_eager_purgers(-1);
}

#endif

void lose_thread_in_child(Heaps& heaps) noexcept {
  // A new thread with the loading one's id would get that default heap, and with it segments that
  // hold pages of a heap that it does not know.
  if (heaps_take_segments() && native(heaps.first) == loading_threads_heap) release_heaps(heaps);
}

void end_thread(Heaps& heaps) noexcept {
  // The thread that loaded version 2 would keep its segments, as would a later one with its id.
  // Others abandon theirs anyway, and up to 2.1.2 each time costs 1,024 visits to such segments.
  if (heaps_take_segments() && pthread_equal(pthread_self(), loading_thread) != 0) {
    release_heaps(heaps);
  }
  mi.thread_done();
  pthread_setspecific(thread_exit_key, nullptr);
}

void visit(const Heap* heap, VisitRange page, VisitRange block) {
  std::pair visitors(page, block);
  mi.visit_blocks(
      reinterpret_cast<const NativeHeap*>(heap), /*visit_all_blocks=*/true,
      [](const mi_heap_t*, const mi_heap_area_t* area, void* start, std::size_t, void* context) {
        auto& [on_page, on_block] = *static_cast<decltype(visitors)*>(context);
        if (start == nullptr) {
          on_page(reinterpret_cast<std::uintptr_t>(area->blocks), area->reserved);
        } else {
          on_block(reinterpret_cast<std::uintptr_t>(start), area->full_block_size);
        }
        return true;
      },
      &visitors);
}

}  // namespace ftgc::detail::mimalloc
