// Biased reference counting, off the owner's path. The invariants, by name:
//
//   SUM     An object's count is its local count plus its shared count, plus its per-thread counts.
//   LOCAL   Only the holder of the object's Owner writes the local count, and while the object is
//           neither merged nor queued that count is at least 1.
//   QUEUE   A thread that would take an unmerged shared count below zero gives its reference to the
//           owner's queue instead. So a queued object cannot die, and an unqueued, unmerged one has
//           not died.
//   LAST    A merged object is destroyed by the one thread whose update leaves its shared count at
//           zero. A thread that holds no reference writes nothing to the header after that update.
#pragma once

#include <ftgc/detail/counting.h>

#include <cstddef>
#include <cstdint>

#include "alloc/assertion.h"
#include "gc/counts/count_tables.h"

namespace ftgc::detail {

inline constexpr std::int64_t kImmortalCount = INT64_MAX;

constexpr std::int64_t count_in(std::int64_t shared) noexcept { return shared >> kSharedShift; }

constexpr bool is_dead(std::int64_t shared) noexcept {
  return (shared & (kMerged | kImmortal)) == kMerged && count_in(shared) == 0;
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

// As the host sees it: without a merge queue's reference, and SIZE_MAX if immortal.
std::size_t host_count(const Header* object) noexcept;

// Unlike a total of zero, never true of an object that another thread is merging.
bool has_died(const Header* object) noexcept;

// Whether the host has dropped its last reference, on another thread than the owner, so that the
// object only waits to be merged and destroyed. A reference that drop_later holds is still the
// host's.
bool has_only_queues_reference(const Header* object) noexcept;

// For the holder of the object's Owner: moves the local count into the shared one.
void merge_queued(Header* object) noexcept;

// Ends the owner's inline path for an object that can no longer die by counting.
void disown(Header* object) noexcept;
void immortalize(Header* object) noexcept;

// For an object whose count has reached zero: gives it one reference.
void revive(Header* object) noexcept;

}  // namespace ftgc::detail
