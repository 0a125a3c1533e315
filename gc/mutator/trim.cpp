#include "gc/mutator/trim.h"

#include "alloc/block_map.h"
#include "alloc/depot.h"
#include "gc/heap/heap_mode.h"

namespace ftgc::detail {

namespace {

constinit Atomic<Clock::rep> last_collapse;  // relaxed: it only steers trimming

// A thread that is draining will release its own memory when it has done.
bool trim_after_fall(Mutator& self, std::size_t least_fall) noexcept {
  if (!accounts.claim_trim(least_fall)) return false;
  if (!self.cache.draining) release_free_memory(self);
  // Only its own thread may touch a heap.
  world.request_of_all(kTrim, &self);
  return true;
}

}  // namespace

void limit_free_blocks() noexcept {
  // For blocks that flow from one thread to another while the heap stays level.
  constexpr std::size_t kInTransit = std::size_t{1} << 20U;
  depot.shrink_to(accounts.bytes_below_peak() + kInTransit);
}

void release_free_memory(Mutator& self) noexcept {
  self.cache.flush();
  depot.shrink_to(0);
  self.heaps.trim();
  // Only pauses and the scan use the scratch words, and a scan begins in a pause.
  if (!heap_mode.scanning.load(acquire)) block_map::release_scratch();
}

void trim_if_shrunk(Mutator& self) noexcept {
  trim_after_fall(self, std::size_t{4} << 20U);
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

void begin_draining(Mutator& self) noexcept { self.cache.draining = self.has_deferred_work = true; }

void end_draining(Mutator& self) noexcept {
  if (std::exchange(self.cache.draining, false)) release_free_memory(self);
}

}  // namespace ftgc::detail
