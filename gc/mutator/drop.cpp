// Copying and dropping a reference, off the owner's path. gc/counts/shared_count.h names the
// invariants.
#include <ftgc/detail/shared_slot.h>

#include <ftgc/detail/entry_storage.h>
#include <ftgc/detail/plain_death.h>
#include <ftgc/detail/sanitizers.h>
#include "alloc/arena.h"
#include "alloc/assertion.h"
#include "alloc/test_hooks.h"
#include "gc/counts/copy_log.h"
#include "gc/counts/decrement_barrier.h"
#include "gc/counts/per_thread_counts.h"
#include "gc/counts/shared_count.h"
#include "gc/heap/barrier.h"
#include "gc/heap/layout.h"
#include "gc/heap/marks.h"
#include "gc/heap/root_buffer.h"
#include "gc/mutator/death.h"
#include "gc/mutator/registry.h"
#include "gc/mutator/weak_table.h"
#include "gc/pacer/constants.h"
#include "threads/system/process_barrier.h"

namespace ftgc::detail {
namespace {

// Relaxed: a link is made through a reference, whose drop or hand-over orders it.
bool has_weak_references(const Header* object) noexcept {
  return (object->ob_gc_bits.load(relaxed) & kHasWeakRefs) != 0;
}

constexpr std::int64_t kHeatOne = kHeat & -kHeat;

// Whether the caller's reference, which the owner counted, is the only one. `shared` is the word as
// just acquired, and becomes the word as it is now.
//
// The two counts cannot be read at once. But each shared drop sets kShared, so a word that lacks
// that bit both before and after the local count is read has had no count meanwhile. If the bit is
// set, the caller takes it off. That adds to the heat too, so that no other thread which does the
// same can leave the same word.
bool is_sole_reference(Header* object, std::int64_t& shared) noexcept {
  if ((shared & ~(kShared | kHeat)) != 0 || object->ob_ref_local.load(relaxed) != 1) return false;
  if ((shared & kShared) != 0) {
    const std::int64_t probed = shared - kShared + kHeatOne;
    if ((shared & kHeat) == kHeat ||
        !object->ob_ref_shared.compare_exchange(shared, probed, acq_rel)) {
      return false;
    }
    shared = probed;
  }
  yield_point("drop.word_read");
  // It acquires the owner's last drop.
  const bool is_one = object->ob_ref_local.load(acquire) == 1;
  yield_point("drop.local_read");
  return is_one && object->ob_ref_shared.load(relaxed) == shared && !has_weak_references(object);
}

// If so, the caller takes the local count to zero in the owner's place, and goes on as that would.
// Only try_retain_by_address could make another reference. Its first call for a type waits for each
// thread whose hazard pointer names that, and later ones are kept out by an update of the word.
bool try_drop_sole_reference(Header* object, std::int64_t& shared) noexcept {
  if (!is_sole_reference(object, shared)) return false;
  const TypeInfo* type = eventual_type_of(object);
  Atomic<const TypeInfo*>& hazard = Mutator::current_if_any()->dropping;
  hazard.store(type, relaxed);
  __atomic_signal_fence(__ATOMIC_SEQ_CST);
  const bool is_safe = __atomic_load_n(&type->die, __ATOMIC_RELAXED) != &die_by_merging;
  yield_point("drop.sole_reference");
  if (is_safe) {
    object->ob_ref_local.store(0, relaxed);
    object->ob_ref_shared.store(0, relaxed);
  }
  hazard.store(nullptr, release);
  return is_safe;
}

// The object may have died since.
void report_candidate_root(Mutator& self, Header* object) noexcept {
  if (note_candidate_root(object)) self.request(kCollect);
}

// Whether the shared count may fall below zero with no look at the Owner. The local count can
// only be stale by a drop, whose thread will then merge the object.
bool is_disowned_and_held(const Header* object, std::int64_t shared) noexcept {
  return (shared & kDisowned) != 0 && object->ob_ref_local.load(acquire) + count_in(shared) > 1;
}

FTGC_THREAD_LOCAL Atomic<std::int32_t> drops_until_lowering;
FTGC_THREAD_LOCAL std::int32_t drops_until_sample = 0;
FTGC_THREAD_LOCAL std::uint32_t sample_seed = 0;

// Those that finalizers and collections count in their own way stay cold.
bool may_become_hot(const Header* object, std::int64_t shared) noexcept {
  return (shared & (kImmortal | kNotMade | kHeldGarbage)) == 0 &&
         heap_mode.has_runtime.load(relaxed) && !heap_mode.single_lock.load(relaxed) &&
         has_process_barrier() && is_finished(object) && arena.contains(object) &&
         (object->ob_gc_bits.load(relaxed) & (kFinalized | kFinalizing | kAbandoned)) == 0 &&
         (type_of(object).flags & kHasLegacyFinalizer) == 0 && space_of(object) != Space::condemned;
}

[[gnu::noinline]] void sample_heat(Header* object, std::int64_t shared) noexcept {
  // At uneven intervals, or a loop could hide some of its objects.
  sample_seed = sample_seed * 1'664'525 + 1'013'904'223;
  drops_until_sample =
      static_cast<std::int32_t>(std::uint64_t{2} * heat_sample_period() * sample_seed >> 32U);
  if (count_in_header(object) < 2 || is_counted_per_thread(object) || (shared & kHot) != 0 ||
      !may_become_hot(object, shared)) {
    return;
  }
  if ((shared & kHeat) != kHeat) {
    object->ob_ref_shared.compare_exchange(shared, (shared | kShared) + kHeatOne, acq_rel);
    return;
  }
  Owner::disown(object);
  make_hot(object);
}

void drop_shared(Header* object) noexcept {
  // Acquire pairs with try_take_back_loan, and with each earlier drop.
  std::int64_t shared = object->ob_ref_shared.load(acquire);
  // The update keeps try_retain_by_address out.
  if (is_sole_reference(object, shared) &&
      object->ob_ref_shared.compare_exchange(shared, kMerged, acq_rel)) {
    object->ob_ref_local.store(0, relaxed);
    return destroy_object(object);
  }
  if (--drops_until_sample < 0) [[unlikely]] {
    sample_heat(object, shared);
  }
  for (;;) {
    shared = object->ob_ref_shared.load(acquire);
    if ((shared & kHot) != 0 && anchors(object, shared) <= 1) [[unlikely]] {
      yield_point("drop.last_anchor");
      cool(object);
      continue;
    }
    yield_point("drop_shared");
    if (count_in(shared) > 0 || (shared & kImmortal) != 0 || is_disowned_and_held(object, shared)) {
      const std::int64_t next = after_drop(shared) | kShared;
      if (!object->ob_ref_shared.compare_exchange(shared, next, acq_rel)) continue;
      if (is_dead(next)) return destroy_object(object);
      if (would_trip(shared)) report_candidate_root(Mutator::current(), object);
      return;
    }
    const Owner::Drop drop = Owner::drop_locally_counted(object);
    if (drop == Owner::Drop::was_last) destroy_object(object);
    if (drop != Owner::Drop::not_dropped) return;
  }
}

[[gnu::noinline]] void merge_last_local(Header* object, std::int64_t shared,
                                        bool may_die_unmerged) noexcept {
  if ((shared & kBarrierLevel) != 0) {
    report_candidate_root(Mutator::current(), object);
    if (try_take_back_loan(object, shared)) return;
  }
  if (may_die_unmerged && (shared & ~kShared) == 0 && try_forget_weak_references(object)) {
    die(object);
    return;
  }
  // With no count in the word, and not disowned, one update is the merge and the death.
  if ((shared & ~(kShared | kPublished)) == 0 &&
      object->ob_ref_shared.compare_exchange(shared, shared | kMerged, acq_rel)) {
    object->ob_tid.store(0, relaxed);
    destroy_object(object);
    return;
  }
  Owner::forget(object);  // LAST: before the merge is published
  // ANCHOR: a drop elsewhere may have relied on the local count. Any later one sees that it is
  // zero.
  if ((object->ob_ref_shared.load() & kHot) != 0) cool(object);
  yield_point("merge_last_local");
  if (is_dead(object->ob_ref_shared.fetch_or(kMerged, acq_rel) | kMerged)) destroy_object(object);
}

void log_count(Header* object, const void* handle, int change) noexcept {
  if (this_thread_copy_log != nullptr && !is_traversing) [[unlikely]] {
    this_thread_copy_log->add(CopyLog::Count{object, handle, change});
  }
}

[[gnu::noinline]] void retain_in_visit(Header* object, const void* handle) noexcept {
  log_count(object, handle, 1);
  const Visit visit;
  pass_barrier(object);
  if (is_owned_by_this_thread(object) && ftgc_detail_count_up(object->ob_ref_local.address())) {
    return;
  }
  if (is_traversing || !count_in_own_table(object, 1)) retain_shared(object);
}

[[gnu::noinline]] void drop_in_visit(Header* object) noexcept {
  if (is_traversing) {
    // The copy that a traverse made, so not the last reference.
    object->ob_ref_shared.fetch_sub(kSharedOne, relaxed);
    return;
  }
  log_count(object, nullptr, -1);
  std::uint32_t left = 0;
  {
    const Visit visit;
    pass_barrier(object);
    if (!is_owned_by_this_thread(object)) {
      if (!never_dies(object) && !count_in_own_table(object, -1)) drop_shared(object);
      return;
    }
    left = count_down(object);
  }
  // With no process-wide barrier, every drop needs its fence.
  if (ftgc_detail_is_at_floor(left) || !has_process_barrier()) drop_at_floor(object, left);
}

// The usual counts of a cold object need no Visit, but only the flag of an inline path. A thread
// whose id is odd is behind no barrier, and has a process-wide one to rely on.
void retain_cold(Header* object, const void* handle) noexcept {
  if (!ftgc_detail_try_begin_store()) return retain_in_visit(object, handle);
  std::int64_t shared = object->ob_ref_shared.load(relaxed);
  // As retain_shared, but with one update even if kShared is not set.
  const bool has_counted =
      shared < kPin * kSharedOne &&
      object->ob_ref_shared.compare_exchange(shared, (shared | kShared) + kSharedOne, acquire);
  end_inline_path();
  if (!has_counted) [[unlikely]] {
    retain_in_visit(object, handle);
  }
}

void drop_cold(Header* object) noexcept {
  if (!ftgc_detail_try_begin_store()) return drop_in_visit(object);
  std::int64_t shared = object->ob_ref_shared.load(acquire);  // as in drop_shared
  bool is_dropped = false;
  if (shared >= kSharedOne) {
    yield_point("drop_shared");
    const std::int64_t next = (shared | kShared) - kSharedOne;
    is_dropped = (shared & kHot) == 0 && !is_dead(next) && !would_trip(shared) &&
                 --drops_until_sample >= 0 &&
                 object->ob_ref_shared.compare_exchange(shared, next, acq_rel);
  } else if (!uses_lists() && try_drop_sole_reference(object, shared)) {
    // Under the single lock it might still be in the nursery, which the inline death ignores.
    end_inline_path();
    return die(object);
  }
  end_inline_path();
  if (!is_dropped) [[unlikely]] {
    drop_in_visit(object);
  }
}

struct ContainerInFlux {
  ContainerInFlux() noexcept { change_containers_in_flux(1); }
  ~ContainerInFlux() { change_containers_in_flux(-1); }
  ContainerInFlux(const ContainerInFlux&) = delete;
  ContainerInFlux& operator=(const ContainerInFlux&) = delete;
};

}  // namespace

void change_containers_in_flux(int change) noexcept {
  Atomic<std::uint32_t>& count = register_this_thread().containers_in_flux;
  count.store(count.load(relaxed) + static_cast<std::uint32_t>(change), relaxed);
}

// Nothing is forced inline here, since without optimisation each nested death would then need a
// large frame. A host's TSan is told in a Visit, so that these have no registers to save.
[[gnu::flatten]] void retain_slow(Header* object, const void* handle) noexcept {
  if (tells_tsan() || is_traversing) return retain_in_visit(object, handle);
  if (object->ob_pad.load(relaxed) == 0) return retain_cold(object, handle);
  if (!try_count_without_visit(object, 1)) retain_in_visit(object, handle);
}

[[gnu::flatten]] void drop_slow(Header* object) noexcept {
  if (tells_tsan() || is_traversing) return drop_in_visit(object);
  if (object->ob_pad.load(relaxed) == 0) return drop_cold(object);
  if (!try_count_without_visit(object, -1)) drop_in_visit(object);
}

void answer_raised_floor(const Header* dropped) noexcept {
  // This update is the drop's fence.
  const bool may_stay_raised = drops_until_lowering.fetch_sub(1) > 0;
  if (const std::uintptr_t id = ftgc_detail_owner_id();
      may_stay_raised && is_owner_id(id) && !Owner::named_by(id).has_disowned() &&
      Mutator::current_if_any()->drops_until_wait == 0) {
    return;
  }
  const bool is_outermost = !is_in_runtime();
  const Visit visit;
  Mutator& self = Mutator::current();
  yield_point("drop.at_raised_floor");
  const bool must_wait = is_outermost && self.drops_until_wait == 1;
  if (is_outermost && self.drops_until_wait != 0) --self.drops_until_wait;
  if (self.has_disowned()) {
    drops_until_lowering.store(pacer::kDropsAtRaisedFloor, relaxed);
  } else if (!may_stay_raised) {
    drops_until_lowering.store(0, relaxed);
    if (self.drops_until_wait == 0) self.lower_drop_floor();
  }
  Chain dead = self.merge_disowned(is_outermost ? std::optional(At::anywhere) : std::nullopt);
  Chain refused;
  while (Header* object = dead.pop()) {
    yield_point("drop.found_dead");
    object == dropped || self.may_run_others_code() ? destroy_object(object) : refused.push(object);
  }
  self.leave_to_others(refused);
  if (Delegate* other = delegate.load(relaxed); must_wait && other != nullptr)
    other->wait_at_drop();
}

void drop_last_local(Header* object) noexcept {
  yield_point("drop_last_local");
  const Visit visit;
  FTGC_ASSERT(object->ob_ref_local.load(relaxed) == 0, "LOCAL: the owner has no count left");
  // Relaxed: another thread's first count happened before the drop of the reference it copied.
  const std::int64_t shared = object->ob_ref_shared.load(relaxed);
  if (shared == 0 && !has_weak_references(object)) [[likely]] {
    destroy_object(object);
  } else {
    merge_last_local(object, shared, /*may_die_unmerged=*/true);
  }
}

void die_by_merging(Header* object) noexcept {
  const Visit visit;
  merge_last_local(object, object->ob_ref_shared.load(relaxed), /*may_die_unmerged=*/false);
}

void drop_from_container(Header* object, std::uint32_t left) noexcept {
  const ContainerInFlux flux;
  drop_at_floor(object, left);
}

void drop_edge_slow(const Slot& slot, Header* target) noexcept {
  if (arena.contains(&slot) || is_traversing) return drop_slow(target);
  const ContainerInFlux flux;
  drop_slow(target);
}

}  // namespace ftgc::detail
