#include "gc/mutator/trim.h"

#include <ftgc/detail/pause_point.h>

#include <thread>

#include "alloc/assertion.h"
#include "alloc/block_map.h"
#include "alloc/depot.h"
#include "alloc/test_hooks.h"
#include "gc/heap/heap_mode.h"
#include "gc/mutator/pause.h"
#include "gc/mutator/sleepers.h"
#include "gc/report/reporter.h"

namespace ftgc::detail {

namespace {

constinit Atomic<Clock::rep> last_collapse;  // relaxed: it only steers trimming

// Threads that are inside mimalloc although no pause waits for them. It rises only on a thread
// that one does wait for, so in a pause it can only fall.
constinit Atomic<std::uint32_t> trimming_threads;

// What threads have left since the host last asked for memory back. Their last blocks go to pages
// that no thread has, which no fall in the heap's size shows. Relaxed: it only steers.
constinit Atomic<std::int64_t> left_behind;

enum class Whose : std::uint8_t { own, all };

// A heap that keeps falling will rise again, and is quicker to do so on huge pages.
bool is_first_release_for_a_while() noexcept {
  static constinit Atomic<Clock::rep> last_release;  // relaxed: it only steers
  const Clock::rep now = Clock::now().time_since_epoch().count();
  return Clock::duration(now - last_release.exchange(now, relaxed)) > std::chrono::seconds(5);
}

// mimalloc cannot release a heap in parts, so the thread steps out for it.
template <class Work>
void beside_pauses(Mutator& self, Work work) noexcept {
  trimming_threads.fetch_add(1);
  const auto trim = [&] {
    yield_point("trim.heaps");
    self.claim.take();
    work();
    self.claim.give_up();
    trimming_threads.fetch_sub(1);
  };
  !is_traversing && !self.has_single_lock() ? self.beside_pauses(trim) : trim();
}

// A drop may lead here, so the single lock is kept.
void release_memory(Mutator& self, Whose whose) noexcept {
  while (self.cache.free_batch()) pause_point(LockUse::keep);
  while (depot.free_batch_above(0)) pause_point(LockUse::keep);
  beside_pauses(self, [&] {
    if (whose == Whose::all && is_first_release_for_a_while()) forget_arena_use();
    mimalloc::purge(/*thorough=*/whose == Whose::all, [&] {
      if (whose == Whose::all) release_heaps_of_others(self);
      release_heaps(self);
    });
  });
  // Only pauses and the scan use the scratch words, and a scan begins in a pause.
  for (std::size_t part = 0; !heap_mode.scanning.load(acquire) && block_map::release_scratch(part);
       ++part) {
    pause_point(LockUse::keep);
  }
}

// A thread that is draining will release the memory when it has done.
bool trim_after_fall(Mutator& self, std::size_t least_fall) noexcept {
  if (!accounts.claim_trim(least_fall)) return false;
  if (!self.cache.draining) release_free_memory(self);
  return true;
}

}  // namespace

void limit_free_blocks(std::size_t allocating) noexcept {
  // For blocks that flow from one thread to another while the heap stays level.
  constexpr std::size_t kInTransit = std::size_t{1} << 20U;
  // Faster than the heap grows, but one huge block does not leave the next call all of the depot.
  const std::size_t most_batches = (allocating + 4 * kBytesBetweenPosts) / kBatchBytes;
  const std::size_t allowed = accounts.bytes_below_peak() + kInTransit;
  for (std::size_t batch = 0; batch != most_batches && depot.free_batch_above(allowed); ++batch) {
    pause_point(LockUse::keep);
  }
}

void reuse_pages_of_sleepers(Mutator& self, std::size_t allocating) noexcept {
  const FreePages pages = note_growth(self, allocating);
  if (pages == FreePages::with_blocked_threads) {
    const ThreadEventScope event(ThreadEvent::Kind::handshake);
    const WorldPause evicts_them(self);
  }
  if (pages != FreePages::few) beside_pauses(self, release_heaps_of_grown_sleepers);
}

void release_free_memory(Mutator& self) noexcept { release_memory(self, Whose::all); }

void release_own_free_memory(Mutator& self) noexcept {
  note_heaps_left_behind(self);
  release_memory(self, Whose::own);
}

void note_heaps_left_behind(const Mutator& self) noexcept {
  left_behind.fetch_add(self.growth.load(relaxed) + kBytesBetweenPosts, relaxed);
}

void trim_before_sleeping(Mutator& self) noexcept {
  if ((self.requests.load() & kTrim) == 0 || is_traversing) return;
  self.requests.fetch_and(~std::uint32_t{kTrim});
  release_own_free_memory(self);
}

void await_trimming_threads() noexcept {
  FTGC_ASSERT(world.is_stopped(), "in a pause");
  while (trimming_threads.load() != 0) std::this_thread::yield();
}

void trim_if_shrunk(Mutator& self) noexcept {
  constexpr std::int64_t kLeast = std::int64_t{4} << 20U;
  const bool is_much_left = left_behind.load(relaxed) >= kLeast;
  if (is_much_left) left_behind.store(0, relaxed);
  if (!trim_after_fall(self, kLeast) && is_much_left && !self.cache.draining) {
    release_free_memory(self);
  }
  end_draining(self);
}

bool trim_if_collapsed(Mutator& self) noexcept {
  constexpr std::size_t kLeastFall = std::size_t{16} << 20U;
  if (!accounts.has_collapsed(kLeastFall)) return false;
  const Clock::time_point now = Clock::now();
  const Clock::time_point last{Clock::duration(last_collapse.load(relaxed))};
  if (!self.cache.draining && now - last < std::chrono::seconds(1)) return false;
  last_collapse.store(now.time_since_epoch().count(), relaxed);
  return trim_after_fall(self, kLeastFall);
}

void forget_collapses() noexcept { last_collapse.store(0, relaxed); }

void begin_draining(Mutator& self) noexcept {
  self.cache.draining = true;
  self.open_deaths.end_cascade_slowly();
}

void end_draining(Mutator& self) noexcept {
  if (std::exchange(self.cache.draining, false)) release_free_memory(self);
}

}  // namespace ftgc::detail
