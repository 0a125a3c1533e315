#include "alloc/heaps.h"

#include <algorithm>
#include <mutex>
#include <utility>

namespace ftgc::detail {
namespace {

// One heap serves both kinds of block until this many have been of the second. So a thread that
// makes few fills the pages that it has adopted, and begins no others.
constexpr std::uint32_t kMostGuestBlocks = 4096;

constinit Atomic<std::size_t> leases;  // relaxed: it guards no data

// So that all borrowers need one segment, and a crowd of threads does not claim every sleeper at
// once. It is held only by threads that a pause waits for, and never across a safepoint.
constinit std::mutex loan_mutex;

// A quarter of the range is left for heaps that grow. Each lease also takes some of the 65,530
// mappings that Linux allows a process.
std::size_t most_leases() noexcept {
  if (!mimalloc::heaps_take_segments()) return SIZE_MAX;
  return std::min(arena.size / mimalloc::segment_bytes() * 3 / 4, most_leases_in_any_range);
}

bool take_lease() noexcept {
  for (std::size_t taken = leases.load(relaxed); taken < most_leases();) {
    if (leases.compare_exchange(taken, taken + 1, relaxed)) return true;
  }
  return false;
}

}  // namespace

bool ThreadHeaps::lease_or_borrow() noexcept {
  if (!take_lease()) {
    loan_mutex.lock();
    // A thread that has just come may take the lease that this one ends.
    while (!take_lease()) {
      if (end_some_lease()) continue;
      tenure_.store(Tenure::loan, relaxed);
      return true;
    }
    loan_mutex.unlock();
  }
  tenure_.store(Tenure::lease, relaxed);
  return false;
}

void ThreadHeaps::end_loan() noexcept {
  release();
  loan_mutex.unlock();
}

void* ThreadHeaps::allocate_slow(HeapKind kind, std::size_t bytes, std::size_t alignment) noexcept {
  if (bytes > arena.size || block_failure_injected()) return nullptr;
  const std::size_t assumed = mimalloc::memory_assumed_for(bytes + alignment);
  if (assumed != 0 && !has_memory_for(assumed)) return nullptr;
  const Use use(*this);
  auto index = static_cast<std::size_t>(kind);
  if (heaps_.of_kind[index] == nullptr && heaps_.of_kind[1 - index] != nullptr &&
      guest_blocks_ < kMostGuestBlocks) {
    index = 1 - index;
    ++guest_blocks_;
  }
  if (heaps_.of_kind[index] == nullptr) {
    if (!mimalloc::open_heap(heaps_, index)) return nullptr;
    if (!arena.sanitized) direct_[index] = heaps_.of_kind[index];
  }
  void* block = mimalloc::allocate(heaps_, index, bytes, alignment);
  if (!is_known_prepared(block, bytes)) block = prepare(block, bytes);
  if (block != nullptr && arena.sanitized) tell_sanitizers_of_allocation(block);
  return block;
}

void* ThreadHeaps::prepare(void* block, std::size_t bytes) noexcept {
  if (block == nullptr) return nullptr;
  if (!arena.contains(block) || !prepare_for_use(block, bytes)) {
    mimalloc::free(block);
    // Or that page would be offered again when the range has room.
    if (!arena.contains(block) && !mimalloc::heaps_take_segments()) release();
    return nullptr;
  }
  prepared_ = reinterpret_cast<std::uintptr_t>(block);
  return block;
}

void ThreadHeaps::release() noexcept {
  mimalloc::release_heaps(heaps_);
  if (mimalloc::heaps_take_segments()) forget();
}

void ThreadHeaps::end_thread() noexcept {
  if (arena.size == 0) return;
  mimalloc::end_thread(heaps_);
  forget();
}

void ThreadHeaps::forget_in_child() noexcept {
  if (arena.size != 0) mimalloc::lose_thread_in_child(heaps_);
  forget();
}

void ThreadHeaps::forget() noexcept {
  if (has_lease()) leases.fetch_sub(1, relaxed);
  tenure_.store(Tenure::none, relaxed);
  direct_ = {};
  heaps_ = {};
  guest_blocks_ = 0;
}

void ThreadHeaps::audit(mimalloc::VisitRange page, mimalloc::VisitRange block) const {
  for (const mimalloc::Heap* heap : heaps_.of_kind) {
    if (heap == nullptr) continue;
    mimalloc::visit(heap, page, [block](std::uintptr_t start, std::size_t bytes) {
      if (!is_quarantined(reinterpret_cast<const void*>(start), bytes)) block(start, bytes);
    });
  }
}

}  // namespace ftgc::detail
