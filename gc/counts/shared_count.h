// Biased reference counting, off the owner's path. The invariants, by name:
//
//   SUM     An object's count is its local count plus its shared count, plus its per-thread counts.
//   LOCAL   Only the holder of the object's Owner writes the local count. An unmerged object has a
//           local count of at least 1, except while its owner is on the way from the drop that took
//           that to zero. That thread then decides the object's fate, and no other does.
//   DISOWN  A thread that would take an unmerged shared count below zero first disowns the object,
//           so that the owner begins no more local counts. It can then read the sum, and destroys
//           the object if its own reference is the only one.
//   LAST    A merged object is destroyed by the one thread whose update leaves its shared count at
//           zero. A thread that holds no reference writes nothing to the header after that update.
//
// An owner's count sets no flag, so one may land late: during a pause, or after a disowning. A late
// increment copies a reference that is still counted, and that cannot go before it has landed. A
// late decrement only keeps an object for longer. So neither makes a sum too small, provided that
// no other thread writes that local count meanwhile. An increment that copies no reference, as a
// lock-free read's does, is announced by a hazard pointer.
#pragma once

#include <ftgc/detail/counting.h>

#include <cstddef>
#include <cstdint>

#include "alloc/assertion.h"
#include "gc/counts/count_tables.h"

namespace ftgc::detail {

inline constexpr std::int64_t kImmortalCount = INT64_MAX;

constexpr std::int64_t count_in(std::int64_t shared) noexcept { return shared >> kSharedShift; }

// No reference can be made to it any more, though a merge may have yet to let go of it.
constexpr bool is_unreferenced(std::int64_t shared) noexcept {
  return (shared & (kMerged | kImmortal)) == kMerged && count_in(shared) == 0;
}
constexpr bool is_dead(std::int64_t shared) noexcept {
  return is_unreferenced(shared) && (shared & kDisowned) == 0;
}

// LAST: says whether the caller must now destroy the object. Each decrement releases its thread's
// use of the object to the one that acquires the last.
[[nodiscard]] inline bool subtract_last(Header* object, std::int64_t amount) noexcept {
  const std::int64_t left = object->ob_ref_shared.fetch_sub(amount, acq_rel) - amount;
  FTGC_ASSERT((left & (kMerged | kImmortal)) != kMerged || count_in(left) >= 0,
              "LAST: a merged count never falls below zero");
  return is_dead(left);
}

// SUM, or kImmortalCount. Exact in a pause; relaxed, since elsewhere it is only a guess.
[[gnu::always_inline]] inline std::int64_t total_count(const Header* object) noexcept {
  const std::int64_t shared = object->ob_ref_shared.load(relaxed);
  const std::int64_t count = object->ob_ref_local.load(relaxed) + count_in(shared);
  if (shared == 0) [[likely]] {
    return count;
  }
  if ((shared & kImmortal) != 0) return kImmortalCount;
  const std::uint16_t column = object->ob_pad.load(relaxed);
  return column == 0 ? count : count + per_thread_excess(column);
}

// Whether its last reference, or its owner's last, has gone, and a thread has yet to deal with
// that. An object that is counted per thread has a pin in its shared word.
constexpr bool is_unsettled(std::int64_t local, std::int64_t shared) noexcept {
  return (shared & kImmortal) == 0 &&
         (local + count_in(shared) == 0 || (local == 0 && (shared & kMerged) == 0));
}
inline bool is_unsettled(const Header* object) noexcept {
  return is_unsettled(object->ob_ref_local.load(relaxed), object->ob_ref_shared.load(relaxed));
}

// As total_count, for a verdict. An unsettled object counts as held from outside, since a thread
// that no pause waits for is about to use it.
[[gnu::always_inline]] inline std::int64_t count_for_verdict(const Header* object) noexcept {
  const std::int64_t shared = object->ob_ref_shared.load(relaxed);
  const std::int64_t local = object->ob_ref_local.load(relaxed);
  if (shared == 0 && local != 0) [[likely]] {
    return local;
  }
  if ((shared & kImmortal) != 0 || is_unsettled(local, shared)) return kImmortalCount;
  const std::uint16_t column = object->ob_pad.load(relaxed);
  return local + count_in(shared) + (column == 0 ? 0 : per_thread_excess(column));
}

// The local count and the shared one, even beside a merge. It is SIZE_MAX for an immortal object.
std::size_t count_in_header(const Header* object) noexcept;

// Unlike a total of zero, never true of an object that another thread is merging.
bool has_died(const Header* object) noexcept;

void immortalize(Header* object) noexcept;

// For a thread that copies a reference, and is not the owner.
[[gnu::always_inline]] inline void retain_shared(Header* object) noexcept {
  // An object counted this often turns immortal, long before the count could wrap.
  constexpr std::int64_t kSaturated = 2 * kPin;
  const std::int64_t shared = object->ob_ref_shared.load(relaxed);
  if ((shared & kImmortal) != 0) return;
  if ((shared & kShared) == 0) object->ob_ref_shared.fetch_or(kShared, relaxed);
  // Acquire pairs with a disowning, which the owner must see before it drops this reference.
  if (count_in(object->ob_ref_shared.fetch_add(kSharedOne, acquire)) >= kSaturated) {
    immortalize(object);
  }
}

// For an object whose count has reached zero: gives it one reference.
void revive(Header* object) noexcept;

}  // namespace ftgc::detail
