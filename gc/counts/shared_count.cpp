#include "gc/counts/shared_count.h"

#include <ftgc/detail/shared_slot.h>
#include <ftgc/error.h>

#include <algorithm>

#include "alloc/arena.h"
#include "alloc/test_hooks.h"
#include "gc/mutator/death.h"
#include "gc/mutator/mutator.h"

// Increments are relaxed, as in shared_ptr. Decrements are acq_rel: each releases its thread's use
// of the object to the one that acquires the last, and destroys it.

namespace ftgc::detail {
namespace {

// An object counted this often turns immortal, long before the count could wrap.
constexpr std::int64_t kSaturated = std::int64_t{1} << 53U;

constexpr bool is_dead(std::int64_t shared) noexcept {
  return (shared & (kMerged | kImmortal)) == kMerged && count_in(shared) == 0;
}

// Returns the new word.
std::int64_t subtract(Header* object, std::int64_t amount) noexcept {
  return object->ob_ref_shared.fetch_sub(amount, acq_rel) - amount;
}

// Whether the caller's reference, which the owner counted, is the only one. Any other reference was
// counted before the owner's release of the local count that this acquires, or else set kShared.
bool is_sole_reference(const Header* object) noexcept {
  return object->ob_ref_local.load(acquire) == 1 && object->ob_ref_shared.load(relaxed) == 0;
}

void drop_shared(Mutator& self, Header* object) noexcept {
  const bool may_destroy = self.may_destroy();
  std::int64_t shared = object->ob_ref_shared.load(relaxed);
  if (shared == 0 && may_destroy && is_sole_reference(object)) {
    object->ob_ref_local.store(0, relaxed);
    destroy_object(object);
    return;
  }
  if (may_destroy && (shared & kMerged) != 0) {
    if (is_dead(subtract(object, kSharedOne))) destroy_object(object);
    return;
  }
  bool queue = false;
  std::int64_t next = 0;
  do {
    // QUEUE. A thread without the single lock also queues what would be the last reference.
    const std::int64_t least = (shared & kMerged) != 0 && !may_destroy ? 1 : 0;
    queue = (shared & (kQueued | kImmortal)) == 0 && count_in(shared) <= least;
    next = (queue ? shared | kQueued : shared - kSharedOne) | kShared;
    yield_point("drop_shared");
  } while (!object->ob_ref_shared.compare_exchange(shared, next, acq_rel));
  if (queue) {
    queue_for_merge(self, object);
  } else if (is_dead(next)) {
    destroy_object(object);
  }
}

[[gnu::noinline]] void drop_unowned(Header* object) noexcept {
  if (is_traversing) {
    // The copy that a traverse made, so not the last reference.
    object->ob_ref_shared.fetch_sub(kSharedOne, relaxed);
    return;
  }
  const Visit visit;
  drop_shared(Mutator::current(), object);
}

[[gnu::noinline]] void retain_shared(Header* object, std::int64_t shared) noexcept {
  if ((shared & kShared) == 0) object->ob_ref_shared.fetch_or(kShared, relaxed);
  if (count_in(object->ob_ref_shared.fetch_add(kSharedOne, relaxed)) >= kSaturated) {
    immortalize(object);
  }
}

[[gnu::noinline]] void merge_last_local(Header* object) noexcept {
  disown(object);  // LAST: before the merge is published
  yield_point("merge_last_local");
  if (is_dead(object->ob_ref_shared.fetch_or(kMerged, acq_rel) | kMerged)) destroy_object(object);
}

}  // namespace

void retain_slow(Header* object) noexcept {
  const std::int64_t shared = object->ob_ref_shared.load(relaxed);
  if ((shared & kImmortal) != 0 || count_in_own_table(object, 1)) return;
  retain_shared(object, shared);
}

void drop_slow(Header* object) noexcept {
  if ((object->ob_ref_shared.load(relaxed) & kImmortal) != 0 || count_in_own_table(object, -1)) {
    return;
  }
  if (ftgc_detail_owner_id == kNobody) {
    drop_unowned(object);
  } else {
    drop_shared(Mutator::current(), object);
  }
}

void drop_last_local(Header* object) noexcept {
  // Relaxed: another thread's first count happened before the drop of the reference it copied.
  if (object->ob_ref_shared.load(relaxed) == 0) [[likely]] {
    destroy_object(object);
  } else {
    merge_last_local(object);
  }
}

bool has_died(const Header* object) noexcept {
  // With a word of zero the owner may be taking its count to zero only if no reference is left.
  return is_dead(object->ob_ref_shared.load(relaxed)) ||
         (object->ob_ref_local.load(acquire) == 0 && object->ob_ref_shared.load(relaxed) == 0);
}

void retain_checked(Header* object) {
  if (!arena.contains(object)) {
    throw Error("ftgc: a Ref needs an object from ftgc::make, not one on the stack or in a member");
  }
  if (has_died(object)) {
    throw Error("ftgc: a Ref cannot be taken to an object in its destructor: use finalize()");
  }
  retain(object);
}

bool try_retain(Header* object) noexcept {
  if (is_mine(object)) {  // LOCAL: so it is alive
    retain(object);
    return true;
  }
  std::int64_t shared = object->ob_ref_shared.load(relaxed);
  if ((shared & kImmortal) != 0) return true;
  do {
    if (is_dead(shared)) return false;
    yield_point("try_retain");
    // Acquire pairs with the release in revive, so that the caller sees why the object died.
  } while (!object->ob_ref_shared.compare_exchange(shared, shared + kSharedOne, acquire));
  return true;
}

Header* load_retained(const Slot& slot) noexcept {
  const Visit visit;
  for (;;) {
    Header* object = slot.load(acquire);  // pairs with the exchange that stored it
    yield_point("load_retained");
    if (object == nullptr) return nullptr;
    if (!try_retain(object)) continue;
    // It may have left the slot, died, and been revived for its finalizer.
    if (slot.load(acquire) == object) return object;
    drop(object);
  }
}

Header* exchange_edge_slow(Slot& slot, Header* target) noexcept {
  const Visit visit;  // no pause may see the edge change
  return slot.exchange(target, relaxed);
}

std::size_t host_count(const Header* object) noexcept {
  const std::int64_t count = total_count(object);
  if (count == kImmortalCount) return SIZE_MAX;
  const bool queued = (object->ob_ref_shared.load(relaxed) & kQueued) != 0;
  return static_cast<std::size_t>(std::max<std::int64_t>(count - (queued ? 1 : 0), 0));
}

void merge_queued(Header* object) noexcept {
  const std::int64_t local = object->ob_ref_local.load(relaxed);
  object->ob_ref_local.store(0, relaxed);
  yield_point("merge_queued");
  // QUEUE: nothing can die between the two. Release carries the owner's use of the object.
  object->ob_ref_shared.fetch_add(local * kSharedOne, relaxed);
  object->ob_ref_shared.fetch_or(kMerged, release);
}

void drop_queue_reference(Header* object) noexcept {
  if (is_dead(subtract(object, kSharedOne + kQueued))) destroy_object(object);
}

void disown(Header* object) noexcept {
  // A link in a queue stays. Relaxed: the owner's counts are right whichever path it takes.
  std::uintptr_t tid = object->ob_tid.load(relaxed);
  if (Owner::is_id(tid)) object->ob_tid.compare_exchange(tid, 0, relaxed);
}

void immortalize(Header* object) noexcept {
  object->ob_ref_shared.fetch_or(kImmortal | kShared, relaxed);
  yield_point("immortalize");
  disown(object);
}

void hold_garbage(Header* object) noexcept {
  if (object->ob_pad.load(relaxed) != 0) stop_counting_per_thread(object);
  const std::int64_t count = total_count(object) + 1;
  const std::int64_t local = std::min<std::int64_t>(count, INT32_MAX);
  const std::int64_t flags = object->ob_ref_shared.load(relaxed) & (kShared | kPublished);
  object->ob_ref_shared.store(flags + (count - local) * kSharedOne, relaxed);
  object->ob_ref_local.store(static_cast<std::uint32_t>(local), relaxed);
  object->ob_tid.store(ftgc_detail_owner_id, relaxed);
}

void revive(Header* object) noexcept {
  object->ob_tid.store(0, relaxed);
  // No other thread writes a dead object's word. Release pairs with try_retain.
  const std::int64_t flags = object->ob_ref_shared.load(relaxed) | kShared | kMerged;
  object->ob_ref_shared.store(flags + kSharedOne, release);
}

bool drop_revived(Header* object) noexcept { return is_dead(subtract(object, kSharedOne)); }

}  // namespace ftgc::detail
