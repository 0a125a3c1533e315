#include "gc/counts/owner.h"

#include <mutex>

#include <utility>
#include "alloc/assertion.h"
#include "alloc/test_hooks.h"
#include "gc/counts/per_thread_counts.h"
#include "gc/counts/shared_count.h"
#include "gc/heap/barrier.h"
#include "threads/system/process_barrier.h"

namespace ftgc::detail {
namespace {

constexpr std::size_t kPlaces = std::size_t{1} << (64 - kPlaceShift);

// ANCHOR: another thread's drop may have relied on a local count that a late drop then lowered.
void cool_if_unanchored(Header* disowned) noexcept {
  const std::int64_t shared = disowned->ob_ref_shared.load(acquire);
  if ((shared & kHot) != 0 && anchors(disowned, shared) <= 0) cool(disowned);
}

}  // namespace

void set_drop_floor(InlineState& state, bool is_raised) noexcept {
  const std::uint32_t floor = is_raised ? UINT32_MAX : 0;
  if (__atomic_load_n(&state.drop_floor, __ATOMIC_RELAXED) == floor) return;
  __atomic_store_n(&state.drop_floor, floor, __ATOMIC_SEQ_CST);
}

void Owner::hold(ThreadRecord& self) noexcept {
  const std::lock_guard lock(lock_);
  FTGC_ASSERT(holder() == nullptr, "an Owner has one holder at a time");
  holder_.store(&self, relaxed);
  is_floor_raised_ = !disowned_.empty();
  if (is_floor_raised_) set_drop_floor(self.inline_state(), true);
}

void Owner::lower_floor() noexcept {
  const std::lock_guard lock(lock_);
  if (!disowned_.empty()) return;
  is_floor_raised_ = false;
  set_drop_floor(ftgc_detail_thread, false);
}

void Owner::release() noexcept {
  const std::lock_guard lock(lock_);
  holder_.store(nullptr, relaxed);
}

// The list

void Owner::set_place(Header* object, std::size_t place) const noexcept {
  const std::uintptr_t owner = reinterpret_cast<std::uintptr_t>(this) >> kOwnerShift;
  object->ob_tid.store(place << kPlaceShift | owner | kDisownedTag, relaxed);
}

// Without memory the object stays off the list. It then dies as usual, unless its last drop is
// late.
void Owner::list(Header* object) noexcept {
  try {
    disowned_.push_back(object);
  } catch (const std::bad_alloc&) {
    return;
  }
  has_disowned_.store(true);
  if (std::exchange(is_floor_raised_, true)) return;
  set_drop_floor(holder()->inline_state(), true);
  process_barrier();
}

void Owner::unlist(Header* object) noexcept {
  std::size_t place = object->ob_tid.load(relaxed) >> kPlaceShift;
  while (place < disowned_.size() && disowned_[place] != object) place += kPlaces;
  if (place < disowned_.size()) {
    set_place(disowned_[place] = disowned_.back(), place);
    disowned_.pop_back();
  }
  object->ob_tid.store(0, relaxed);
  if (!disowned_.empty()) return;
  has_disowned_.store(false, relaxed);
  if (disowned_.capacity() > kMergedAtOnce) disowned_ = std::vector<Header*>();
}

// Calls work(Owner&) under that Owner's lock. False if the object has none any more.
template <class Work>
bool Owner::with_owner_of(Header* object, Work work) noexcept {
  const std::uintptr_t tid = object->ob_tid.load(relaxed);
  if (tid == 0) return false;
  Owner& owner = named_by(tid);
  yield_point("owner.lock");
  const std::lock_guard lock(owner.lock_);
  // While there is a reference to it, an object gets no other Owner.
  if (object->ob_tid.load(relaxed) == 0) return false;
  work(owner);
  return true;
}

// Changing the counts

bool Owner::may_merge() const noexcept {
  return holder() == nullptr || holder() == this_thread_record;
}

// Says whether the object is dead. Unless it is disowned, the caller has a reference.
bool Owner::merge(Header* object) noexcept {
  FTGC_ASSERT(may_merge(), "LOCAL: only the Owner's holder merges");
  const bool is_disowned = !is_owner_id(object->ob_tid.load(relaxed));
  is_disowned ? unlist(object) : object->ob_tid.store(0, relaxed);
  // LOCAL: if it is zero, the holder is on its way to merge the object itself.
  if (const std::int64_t local = object->ob_ref_local.load(relaxed); local != 0) {
    touch(object);
    // The count moves in this order, so that the two words never add up to too little. kDisowned
    // keeps the object from dying between the two. Release carries the owner's use of the object.
    object->ob_ref_shared.fetch_add(local * kSharedOne + kMerged, detail::release);
    yield_point("owner.merge");
    object->ob_ref_local.store(0, detail::release);
  }
  if (is_disowned) cool_if_unanchored(object);
  return is_disowned && subtract_last(object, kDisowned);
}

// False if the object is disowned already, or its owner has just given it up.
bool Owner::try_take_away(Header* object) noexcept {
  std::uintptr_t tid = id();
  const std::uintptr_t owner = reinterpret_cast<std::uintptr_t>(this) >> kOwnerShift;
  if (!object->ob_tid.compare_exchange(tid,
                                       disowned_.size() << kPlaceShift | owner | kDisownedTag)) {
    return false;
  }
  yield_point("owner.disown");
  // Each later update of the word acquires this. So an owner that is given a reference which was
  // counted there after this point does not drop it inline.
  object->ob_ref_shared.fetch_or(kDisowned | kShared, acq_rel);
  return true;
}

// For a disowned object: whether the holder has found it in a slot or through a weak reference, and
// is about to count it. If so, the holder is sure to gain a reference, whose drop will do the rest.
bool Owner::may_be_retaining(const Header* object, std::int64_t shared) noexcept {
  if ((shared & kPublished) == 0 && (object->ob_gc_bits.load(relaxed) & kHasWeakRefs) == 0) {
    return false;
  }
  if (!is_hazard_read_.load(relaxed)) {
    is_hazard_read_.store(true);
    process_barrier();
  }
  return retaining_.load() == object;
}

// For a disowned object. Makes it dead if it has just so many references, all the caller's. It may
// fail, and then renews `shared`.
bool Owner::try_claim(Header* object, std::int64_t& shared, std::int64_t references) noexcept {
  constexpr std::int64_t kKept = kSharedOne - 1 - kDisowned - kLent - kBarrierLevel;
  // It acquires the owner's last drop. The shared word was acquired first, so this is at
  // least as new as each count that came before the drops which that word shows.
  const std::int64_t local = object->ob_ref_local.load();
  if (local == 0 || (shared & kImmortal) != 0 || local + count_in(shared) != references)
    return false;
  if (may_be_retaining(object, shared) || object->ob_ref_local.load(acquire) != local) return false;
  yield_point("owner.claim");
  if (!object->ob_ref_shared.compare_exchange(shared, (shared & kKept) | kMerged)) return false;
  unlist(object);
  object->ob_ref_local.store(0, relaxed);
  return true;
}

Owner::Drop Owner::drop_locally_counted(Header* object) noexcept {
  Drop result = Drop::not_dropped;
  with_owner_of(object, [&](Owner& owner) {
    if (owner.may_merge()) return void(owner.merge(object));
    bool is_listed = !owner.try_take_away(object);
    for (std::int64_t shared = object->ob_ref_shared.load(acquire); (shared & kDisowned) != 0;) {
      const std::int64_t seen = shared;
      if (owner.try_claim(object, shared, 1)) return void(result = Drop::was_last);
      if (shared != seen) continue;
      // The floor is raised before the local count is read for the last time.
      if (!std::exchange(is_listed, true)) {
        owner.list(object);
      } else if (count_in(shared) > 0) {
        return;
      } else if (object->ob_ref_shared.compare_exchange(shared, shared - kSharedOne)) {
        yield_point("owner.dropped");
        // A holder that was retaining it may have come and gone since the last look.
        shared -= kSharedOne;
        return void(result = owner.try_claim(object, shared, 0) ? Drop::was_last : Drop::dropped);
      }
    }
  });
  return result;
}

void Owner::disown(Header* object) noexcept {
  with_owner_of(object, [object](Owner& owner) {
    if (owner.may_merge()) {
      owner.merge(object);
    } else if (owner.try_take_away(object)) {
      owner.list(object);
    }
  });
}

void Owner::forget(Header* object) noexcept {
  std::uintptr_t tid = object->ob_tid.load(relaxed);
  if (is_owner_id(tid) && object->ob_tid.compare_exchange(tid, 0, relaxed)) return;
  with_owner_of(object, [object](Owner& owner) {
    owner.unlist(object);
    object->ob_ref_shared.fetch_and(~kDisowned, relaxed);
  });
  // A merge clears ob_tid first and this bit last. Acquire pairs with that.
  wait_until([object] { return (object->ob_ref_shared.load(acquire) & kDisowned) == 0; });
}

bool Owner::merge_some(Chain& dead) noexcept {
  const std::lock_guard lock(lock_);
  if (!may_merge()) return false;
  for (std::size_t merged = 0; merged != kMergedAtOnce && !disowned_.empty(); ++merged) {
    if (Header* object = disowned_.back(); merge(object)) dead.push(object);
  }
  return !disowned_.empty();
}

}  // namespace ftgc::detail
