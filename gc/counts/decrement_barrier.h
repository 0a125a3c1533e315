// Tells when an old object's count drops below what it was, at no cost to the inline paths.
//
// A barrier is a level in the shared word. Other threads' drops are out of line, and compare with
// it. If only the owner has counted, all but one of its references are *lent* to the shared count,
// so the local count reaches zero, and the drop leaves the inline path, just when the total drops.
// A copy that comes and goes fires nothing.
//
// SUM and LOCAL hold whatever the level says, so a wrong one costs only time.
#pragma once

#include <algorithm>
#include <cstdint>

#include "alloc/assertion.h"
#include "alloc/test_hooks.h"
#include "gc/counts/owner.h"
#include "gc/counts/shared_count.h"
#include "threads/world.h"

namespace ftgc::detail {

inline constexpr std::int64_t kBarrier = kLent | kBarrierLevel;
inline constexpr std::int64_t kLevelOne = kBarrierLevel & -kBarrierLevel;

constexpr std::int64_t level_in(std::int64_t shared) noexcept {
  return (shared & kBarrierLevel) / kLevelOne;
}
constexpr std::int64_t as_level(std::int64_t count) noexcept {
  return std::min(count, level_in(kBarrierLevel)) * kLevelOne;
}

// Whether taking one from the shared count would.
constexpr bool would_trip(std::int64_t shared) noexcept {
  return (shared & kBarrierLevel) != 0 && count_in(shared) <= level_in(shared);
}

// The level follows the count down.
constexpr std::int64_t after_drop(std::int64_t shared) noexcept {
  if (!would_trip(shared)) return shared - kSharedOne;
  const std::int64_t left = count_in(shared) - 1;
  return (left > 0 ? (shared & ~kBarrierLevel) | as_level(left) : shared & ~kBarrier) - kSharedOne;
}

// In a pause. An object with one reference gets none, since its next drop is its death; nor does
// one with more than `most`.
[[gnu::always_inline]] inline void set_decrement_barrier(Header* object,
                                                         std::int64_t most) noexcept {
  FTGC_ASSERT(world.is_stopped(), "in a pause");
  std::int64_t local = object->ob_ref_local.load(relaxed);
  std::int64_t shared = object->ob_ref_shared.load(relaxed);
  const std::int64_t count = local + count_in(shared);
  if (count < 2 || count > most || (shared & (kBarrier | kDisowned | kImmortal)) != 0) return;
  // LOCAL: an owner that was evicted may be half way through a count.
  std::int64_t loan = 0;
  if (count_in(shared) == 0) {
    if (!Owner::is_at_rest(object)) return;
    // Its last count may have landed since the first look.
    local = object->ob_ref_local.load(relaxed);
    if (local < 2) return;
    loan = local - 1;
  }
  const std::int64_t set_barrier =
      as_level(count_in(shared) + loan) | (loan != 0 ? kLent : SharedBit{});
  const std::int64_t with_barrier = (shared | set_barrier) + loan * kSharedOne;
  yield_point("set_barrier");
  // Another worker's traverse may be copying a handle.
  if (!object->ob_ref_shared.compare_exchange(shared, with_barrier, relaxed) || loan == 0) return;
  yield_point("set_barrier.lent");
  object->ob_ref_local.store(1, relaxed);
}

// For the owner, whose local count has just reached zero. False if it must merge after all.
inline bool try_take_back_loan(Header* object, std::int64_t shared) noexcept {
  yield_point("before_take_back_loan");
  for (;;) {
    // Of a count that others share, a high loan is known only to be as much as the level.
    const std::int64_t loan =
        (shared & kShared) == 0 ? count_in(shared) : std::min(count_in(shared), level_in(shared));
    const bool has_loan = (shared & (kLent | kDisowned | kImmortal)) == kLent && loan > 0;
    // First, so that the two counts never add up to too little. Release, as for any local count.
    object->ob_ref_local.store(has_loan ? static_cast<std::uint32_t>(loan) : 0, release);
    if (!has_loan) return false;
    yield_point("take_back_loan");
    // Release pairs with each thread that takes a word of zero to mean that the local count is all.
    if (object->ob_ref_shared.compare_exchange(shared, (shared & ~kBarrier) - loan * kSharedOne,
                                               acq_rel)) {
      return true;
    }
  }
}

}  // namespace ftgc::detail
