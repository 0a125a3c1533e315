// The reference that a collection holds to garbage that host code may see.
#pragma once

#include <algorithm>
#include <cstdint>

#include "alloc/assertion.h"
#include "alloc/test_hooks.h"
#include "gc/counts/owner.h"
#include "gc/counts/per_thread_counts.h"
#include "gc/counts/shared_count.h"

namespace ftgc::detail {

// Who may take a new reference to it meanwhile.
enum class Savers : std::int64_t {
  none = 0,                  // a helper's, whose sweep the collection lock does not cover
  collector = kHeldGarbage,  // the thread that has that lock
  all = kHeldGarbage | kRevivable,
};

// Before the counts of garbage are overwritten, since its owner may be about to merge them. Acquire
// pairs with the end of such a merge.
[[gnu::always_inline]] inline void forget_disowning(Header* garbage) noexcept {
  if ((garbage->ob_ref_shared.load(acquire) & kDisowned) != 0) [[unlikely]] {
    Owner::forget(garbage);
  }
}

// Makes this thread its owner, and adds a reference. No other thread can reach the object, or
// retain it by address before it sees kRevivable, which the release store publishes last.
inline void hold_garbage(Header* object, Savers savers) noexcept {
  FTGC_ASSERT((object->ob_ref_shared.load(relaxed) & kImmortal) == 0, "no garbage is immortal");
  forget_disowning(object);
  if (is_counted_per_thread(object)) stop_counting_per_thread(object);
  const std::int64_t count = total_count(object) + 1;
  const std::int64_t local = std::min<std::int64_t>(count, INT32_MAX);
  const std::int64_t flags = (object->ob_ref_shared.load(relaxed) & (kShared | kPublished)) |
                             static_cast<std::int64_t>(savers);
  object->ob_ref_local.store(static_cast<std::uint32_t>(local), relaxed);
  object->ob_tid.store(ftgc_detail_owner_id() | 1U, relaxed);
  object->ob_ref_shared.store(flags + (count - local) * kSharedOne, release);
}

// In the pause that tests it again.
inline void end_revivability(Header* object) noexcept {
  object->ob_ref_shared.store(object->ob_ref_shared.load(relaxed) & ~kRevivable, relaxed);
}

// With no other bit set, no other thread has counted it; and with no other reference, none can.
[[gnu::always_inline]] inline bool is_held_by_collector_alone(const Header* garbage) noexcept {
  return (garbage->ob_ref_shared.load(relaxed) & ~kHeldGarbage) == 0 &&
         garbage->ob_ref_local.load(relaxed) == 1;
}

inline void release_garbage(Header* object) noexcept {
  const bool is_alone = is_held_by_collector_alone(object);
  yield_point("release_garbage");
  if (is_alone) {
    object->ob_ref_shared.store(0, relaxed);
  } else {
    object->ob_ref_shared.fetch_and(~(kHeldGarbage | kRevivable), relaxed);
  }
  drop(object);
}

}  // namespace ftgc::detail
