#include "gc/counts/shared_count.h"

#include <algorithm>

#include "alloc/assertion.h"
#include "alloc/test_hooks.h"
#include "gc/heap/barrier.h"

namespace ftgc::detail {
namespace {

// An object counted this often turns immortal, long before the count could wrap.
constexpr std::int64_t kSaturated = std::int64_t{1} << 49U;

[[gnu::always_inline]] inline void retain_shared(Header* object, std::int64_t shared) noexcept {
  if ((shared & kShared) == 0) object->ob_ref_shared.fetch_or(kShared, relaxed);
  // Acquire pairs with a disowning, which the owner must see before it drops this reference.
  if (count_in(object->ob_ref_shared.fetch_add(kSharedOne, acquire)) >= kSaturated) {
    immortalize(object);
  }
}

}  // namespace

void retain_slow(Header* object) noexcept {
  const Visit visit;
  pass_barrier(object);
  if (is_owned_by_this_thread(object) && ftgc_detail_count_up(object->ob_ref_local.address())) {
    return;
  }
  const std::int64_t shared = object->ob_ref_shared.load(relaxed);
  if ((shared & kImmortal) != 0 || (!is_traversing && count_in_own_table(object, 1))) return;
  retain_shared(object, shared);
}

bool has_died(const Header* object) noexcept {
  // With a word of zero the owner may be taking its count to zero only if no reference is left.
  // It must be zero before too, or a loan may be on its way back; the first acquire pairs with it.
  const std::int64_t shared = object->ob_ref_shared.load(acquire);
  return is_unreferenced(shared) || (shared == 0 && object->ob_ref_local.load(acquire) == 0 &&
                                     object->ob_ref_shared.load(relaxed) == 0);
}

std::size_t host_count(const Header* object) noexcept {
  for (;; relax_cpu()) {
    // A merge changes this word before it empties the other, which the acquires rely on.
    const std::int64_t shared = object->ob_ref_shared.load(acquire);
    if ((shared & kImmortal) != 0) return SIZE_MAX;
    const std::int64_t local = (shared & kMerged) != 0 ? 0 : object->ob_ref_local.load(acquire);
    if (((object->ob_ref_shared.load(relaxed) ^ shared) & kMerged) != 0) continue;
    const std::uint16_t column = object->ob_pad.load(relaxed);
    const std::int64_t excess = column == 0 ? 0 : per_thread_excess(column);
    return static_cast<std::size_t>(std::max<std::int64_t>(local + count_in(shared) + excess, 0));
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
