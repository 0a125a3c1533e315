// Dropping a reference, off the owner's path. gc/counts/shared_count.h names the invariants.
#include <ftgc/detail/shared_slot.h>

#include "alloc/arena.h"
#include "alloc/assertion.h"
#include "alloc/test_hooks.h"
#include "gc/counts/decrement_barrier.h"
#include "gc/counts/shared_count.h"
#include "gc/heap/barrier.h"
#include "gc/heap/root_buffer.h"
#include "gc/mutator/death.h"
#include "gc/mutator/merging.h"
#include "gc/mutator/weak_table.h"

namespace ftgc::detail {
namespace {

// Relaxed: a link is made through a reference, whose drop or hand-over orders it.
bool only_owner_can_count(const Header* object, std::int64_t shared) noexcept {
  return shared == 0 && (object->ob_gc_bits.load(relaxed) & kHasWeakRefs) == 0;
}

// Whether the caller's reference, which the owner counted, is the only one. Any other reference was
// counted before the owner's release of the local count that this acquires, or else set kShared.
bool is_sole_reference(const Header* object) noexcept {
  return object->ob_ref_local.load(acquire) == 1 &&
         only_owner_can_count(object, object->ob_ref_shared.load(relaxed));
}

// The object may have died since.
void report_candidate_root(Mutator& self, Header* object) noexcept {
  if (note_candidate_root(object)) self.request(kCollect);
}

void drop_shared(Mutator& self, Header* object) noexcept {
  const bool may_destroy = self.may_destroy();
  std::int64_t shared = object->ob_ref_shared.load(acquire);  // pairs with try_take_back_loan
  if (shared == 0 && may_destroy && is_sole_reference(object)) {
    object->ob_ref_local.store(0, relaxed);
    destroy_object(object);
    return;
  }
  if (may_destroy && (shared & kMerged) != 0 && !would_trip(shared)) {
    if (subtract_last(object, kSharedOne)) destroy_object(object);
    return;
  }
  const std::int64_t queued = self.cascade.drops_in_slices ? kQueued | kQueuedBySlice : kQueued;
  bool queue = false;
  std::int64_t next = 0;
  do {
    // QUEUE. A thread without the single lock also queues what would be the last reference.
    const std::int64_t least = (shared & kMerged) != 0 && !may_destroy ? 1 : 0;
    queue = (shared & (kQueued | kImmortal)) == 0 && count_in(shared) <= least;
    next = (queue ? shared | queued : after_drop(shared)) | kShared;
    yield_point("drop_shared");
  } while (!object->ob_ref_shared.compare_exchange(shared, next, acq_rel));
  FTGC_ASSERT(count_in(next) >= 0 || (next & (kQueued | kImmortal)) != 0,
              "QUEUE: only a queued object has a negative shared count");
  if (queue) {
    queue_for_merge(self, object);
  } else if (is_dead(next)) {
    destroy_object(object);
  } else if (would_trip(shared)) {
    report_candidate_root(self, object);
  }
}

[[gnu::noinline]] void drop_unowned(Header* object) noexcept {
  if (is_traversing) {
    // The copy that a traverse made, so not the last reference.
    object->ob_ref_shared.fetch_sub(kSharedOne, relaxed);
    return;
  }
  const Visit visit;
  touch(object);
  drop_shared(Mutator::current(), object);
}

[[gnu::noinline]] void merge_last_local(Header* object, std::int64_t shared) noexcept {
  if ((shared & kBarrierLevel) != 0) {
    report_candidate_root(Mutator::current(), object);
    if (try_take_back_loan(object, shared)) return;
  }
  if ((shared & ~kShared) == 0 && try_forget_weak_references(object)) {
    die(object);
    return;
  }
  // With no count and no queue in the word, one update is the merge and the death.
  if ((shared & ~(kShared | kPublished)) == 0 &&
      object->ob_ref_shared.compare_exchange(shared, shared | kMerged, acq_rel)) {
    object->ob_tid.store(0, relaxed);
    destroy_object(object);
    return;
  }
  disown(object);  // LAST: before the merge is published
  yield_point("merge_last_local");
  if (is_dead(object->ob_ref_shared.fetch_or(kMerged, acq_rel) | kMerged)) destroy_object(object);
}

// Pauses read the count, so it changes only while they wait for this thread.
template <class Drop>
void with_container_in_flux(Drop drop) noexcept {
  Mutator& self = Mutator::current();
  ++self.containers_in_flux;
  drop();
  const Visit since_a_fiber_may_have_detached;
  --self.containers_in_flux;
}

}  // namespace

void drop_slow(Header* object) noexcept {
  if (is_behind_barrier() && pass_barrier_as_owner(object)) {
    if (count_down(object)) die(object);
    return;
  }
  if (never_dies(object) || count_in_own_table(object, -1)) {
    return;
  }
  if (ftgc_detail_owner_id == kNobody) {
    drop_unowned(object);
  } else {
    drop_shared(Mutator::current(), object);
  }
}

void drop_last_local(Header* object) noexcept {
  FTGC_ASSERT(object->ob_ref_local.load(relaxed) == 0, "LOCAL: the owner has no count left");
  // Relaxed: another thread's first count happened before the drop of the reference it copied.
  const std::int64_t shared = object->ob_ref_shared.load(relaxed);
  if (only_owner_can_count(object, shared)) [[likely]] {
    destroy_object(object);
  } else {
    merge_last_local(object, shared);
  }
}

void die_from_container(Header* object) noexcept {
  with_container_in_flux([object] { die(object); });
}

void drop_edge_slow(const Slot& slot, Header* target) noexcept {
  if (arena.contains(&slot) || is_traversing) {
    drop_slow(target);
    return;
  }
  const Visit visit;
  with_container_in_flux([target] { drop_slow(target); });
}

}  // namespace ftgc::detail
