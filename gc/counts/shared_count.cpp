#include "gc/counts/shared_count.h"

#include <algorithm>

#include "alloc/assertion.h"
#include "alloc/test_hooks.h"
#include "gc/heap/barrier.h"

namespace ftgc::detail {

bool has_died(const Header* object) noexcept {
  // With a word of zero the owner may be taking its count to zero only if no reference is left.
  // It must be zero before too, or a loan may be on its way back; the first acquire pairs with it.
  const std::int64_t shared = object->ob_ref_shared.load(acquire);
  return is_unreferenced(shared) || (shared == 0 && object->ob_ref_local.load(acquire) == 0 &&
                                     object->ob_ref_shared.load(relaxed) == 0);
}

std::size_t count_in_header(const Header* object) noexcept {
  for (;; relax_cpu()) {
    // A merge changes this word before it empties the other, which the acquires rely on.
    const std::int64_t shared = object->ob_ref_shared.load(acquire);
    if ((shared & kImmortal) != 0) return SIZE_MAX;
    const std::int64_t local = (shared & kMerged) != 0 ? 0 : object->ob_ref_local.load(acquire);
    if (((object->ob_ref_shared.load(relaxed) ^ shared) & kMerged) != 0) continue;
    return static_cast<std::size_t>(std::max<std::int64_t>(local + count_in(shared), 0));
  }
}

void immortalize(Header* object) noexcept {
  touch(object);
  object->ob_ref_shared.fetch_or(kImmortal | kShared, relaxed);
  yield_point("immortalize");
  // A place in an Owner's list stays. Relaxed: the owner's counts are right on either path.
  std::uintptr_t tid = object->ob_tid.load(relaxed);
  if (is_owner_id(tid)) object->ob_tid.compare_exchange(tid, 0, relaxed);
}

void revive(Header* object) noexcept {
  FTGC_ASSERT(total_count(object) == 0, "SUM: only a dead object is revived");
  object->ob_tid.store(0, relaxed);
  // No other thread writes a dead object's word. Release pairs with try_retain.
  const std::int64_t flags = object->ob_ref_shared.load(relaxed) | kShared | kMerged;
  object->ob_ref_shared.store(flags + kSharedOne, release);
}

}  // namespace ftgc::detail
