#include "gc/counts/shared_count.h"

#include <ftgc/detail/shared_slot.h>

#include <algorithm>

#include "alloc/assertion.h"
#include "alloc/test_hooks.h"
#include "gc/heap/barrier.h"

namespace ftgc::detail {
namespace {

// An object counted this often turns immortal, long before the count could wrap.
constexpr std::int64_t kSaturated = std::int64_t{1} << 49U;

// An increment needs no order of its own, but the barrier needs it to come before the touch.
[[gnu::noinline]] void retain_shared(Header* object, std::int64_t shared) noexcept {
  if ((shared & kShared) == 0) object->ob_ref_shared.fetch_or(kShared, relaxed);
  if (count_in(object->ob_ref_shared.fetch_add(kSharedOne)) >= kSaturated) immortalize(object);
  touch(object);
}

}  // namespace

void retain_slow(Header* object) noexcept {
  if (is_behind_barrier() && pass_barrier_as_owner(object) &&
      ftgc_detail_count_up(object->ob_ref_local.address())) {
    return;
  }
  const std::int64_t shared = object->ob_ref_shared.load(relaxed);
  if ((shared & kImmortal) != 0 || count_in_own_table(object, 1)) return;
  retain_shared(object, shared);
}

bool has_died(const Header* object) noexcept {
  // With a word of zero the owner may be taking its count to zero only if no reference is left.
  // It must be zero before too, or a loan may be on its way back; the first acquire pairs with it.
  const std::int64_t shared = object->ob_ref_shared.load(acquire);
  return is_dead(shared) || (shared == 0 && object->ob_ref_local.load(acquire) == 0 &&
                             object->ob_ref_shared.load(relaxed) == 0);
}

bool has_only_queues_reference(const Header* object) noexcept {
  // Until then the owner counts inline. Afterwards it can only finish one operation.
  if (is_owner_id(object->ob_tid.load(acquire))) return false;
  for (;;) {
    // Acquire makes the local count at least as new as the drops that this word shows.
    const std::int64_t shared = object->ob_ref_shared.load(acquire);
    if ((shared & (kQueued | kQueuedBySlice | kImmortal)) != kQueued) return false;
    if ((shared & kMerged) != 0) return count_in(shared) == 1;
    yield_point("has_only_queues_reference");
    const std::int64_t local = object->ob_ref_local.load(acquire);
    // A merge changes this word before it empties the other.
    if (object->ob_ref_shared.load(relaxed) == shared) return local + count_in(shared) == 1;
  }
}

bool try_retain(Header* object) noexcept {
  if (is_mine(object)) {  // LOCAL: so it is alive
    retain(object);
    return true;
  }
  std::int64_t shared = object->ob_ref_shared.load(relaxed);
  if ((shared & kImmortal) != 0) return true;
  touch(object);
  do {
    if (is_dead(shared)) return false;
    if ((shared & kQueued) != 0 && has_only_queues_reference(object)) return false;
    yield_point("try_retain");
    // Acquire pairs with the release in revive, so that the caller sees why the object died.
    // Without kShared the owner would take this reference for part of a loan.
  } while (
      !object->ob_ref_shared.compare_exchange(shared, (shared | kShared) + kSharedOne, acquire));
  return true;
}

std::size_t host_count(const Header* object) noexcept {
  const std::int64_t count = total_count(object);
  if (count == kImmortalCount) return SIZE_MAX;
  const bool queued = (object->ob_ref_shared.load(relaxed) & kQueued) != 0;
  return static_cast<std::size_t>(std::max<std::int64_t>(count - (queued ? 1 : 0), 0));
}

void merge_queued(Header* object) noexcept {
  const std::int64_t local = object->ob_ref_local.load(relaxed);
  // Only the Owner's holder sets this bit, so it cannot change before the update.
  const std::int64_t merged = ~object->ob_ref_shared.load(relaxed) & kMerged;
  FTGC_ASSERT(merged != 0 || local == 0, "LOCAL: a merged object has no local count");
  touch(object);
  // The count moves in this order, so that the two words never add up to too little. QUEUE: nothing
  // can die between the two. Release carries the owner's use of the object.
  object->ob_ref_shared.fetch_add(local * kSharedOne + merged, release);
  yield_point("merge_queued");
  object->ob_ref_local.store(0, release);  // pairs with has_only_queues_reference
}

void disown(Header* object) noexcept {
  // A link in a queue stays. Relaxed: the owner's counts are right whichever path it takes.
  std::uintptr_t tid = object->ob_tid.load(relaxed);
  if (is_owner_id(tid)) object->ob_tid.compare_exchange(tid, 0, relaxed);
}

void immortalize(Header* object) noexcept {
  touch(object);
  object->ob_ref_shared.fetch_or(kImmortal | kShared, relaxed);
  yield_point("immortalize");
  disown(object);
}

void revive(Header* object) noexcept {
  FTGC_ASSERT(total_count(object) == 0, "SUM: only a dead object is revived");
  object->ob_tid.store(0, relaxed);
  // No other thread writes a dead object's word. Release pairs with try_retain.
  const std::int64_t flags = object->ob_ref_shared.load(relaxed) | kShared | kMerged;
  object->ob_ref_shared.store(flags + kSharedOne, release);
}

}  // namespace ftgc::detail
