// Biased reference counting: the owner's inline path. gc/counts/shared_count.h has the rules.
#pragma once

#include <ftgc/detail/header.h>
#include <ftgc/detail/local_heap.h>
#include <ftgc/detail/type_info.h>
#include <ftgc/detail/visit.h>

namespace ftgc::detail {

// `handle` is where the new reference will lie, if that is known: see CopyLog.
void retain_slow(Header* object, const void* handle = nullptr) noexcept;
void drop_slow(Header* object) noexcept;
// For an owner whose drop has met a raised floor. That object may be gone already.
void answer_raised_floor(const Header* dropped) noexcept;

// Retains an object that the host names by address. Throws Error if `make` did not make it.
void retain_checked(Header* object);
[[noreturn]] void throw_not_an_object();
// The same for one that may be dying, whose memory the caller keeps from being freed. False if it
// is dying, or is garbage.
bool try_retain_by_address(Header* object) noexcept;
// Exact unless other threads are changing it. SIZE_MAX for an immortal object.
std::size_t count_references(const Header* object) noexcept;
// The two ways in which the end of an edge outside the heap goes on: see drop_from_emptied.
void drop_from_container(Header* object, std::uint32_t left) noexcept;
void drop_edge_slow(const Slot& slot, Header* target) noexcept;

[[gnu::always_inline]] inline bool is_mine(const Header* object) noexcept {
  return ftgc_detail_owns(object->ob_tid.address());
}

[[gnu::always_inline]] inline bool never_dies(const Header* object) noexcept {
  return ftgc_detail_is_immortal(object->ob_ref_shared.address());
}

// For the owner. Returns the count that is left.
[[gnu::always_inline]] inline std::uint32_t count_down(Header* object) noexcept {
  object->ob_ref_local.before(release);
  return ftgc_detail_count_down(object->ob_ref_local.address());
}

// For the owner, once that is zero. An object whose constructor is still running has no type.
[[gnu::always_inline]] inline void die(Header* object) noexcept {
  const TypeInfo* type = object->ob_type.load(relaxed);
  (is_marked_unfinished(type) ? drop_last_local
                              : __atomic_load_n(&type->die, __ATOMIC_RELAXED))(object);
}

// Out of line, so that each drop has only one call.
[[gnu::noinline]] inline void drop_at_floor(Header* object, std::uint32_t left) noexcept {
  __builtin_expect(left == 0, 1) ? die(object) : answer_raised_floor(object);
}

// For the owner.
[[gnu::always_inline]] inline void drop_local(Header* object) noexcept {
  if (const std::uint32_t left = count_down(object); ftgc_detail_is_at_floor(left)) {
    drop_at_floor(object, left);
  }
}

[[gnu::always_inline]] inline void retain(Header* object) noexcept {
  if (!is_mine(object) || !ftgc_detail_count_up(object->ob_ref_local.address())) {
    if (!never_dies(object)) retain_slow(object);
  }
}

// The same for the constructor of a handle. One whose size the compiler knows lies in no Function,
// and must stay free to live in a register, so its address goes nowhere.
[[gnu::always_inline]] inline Header* retain_for(const void* handle, Header* object) noexcept {
  if (object != nullptr &&
      (!is_mine(object) || !ftgc_detail_count_up(object->ob_ref_local.address())) &&
      !never_dies(object)) {
    retain_slow(object, __builtin_object_size(handle, 0) == SIZE_MAX ? handle : nullptr);
  }
  return object;
}

[[gnu::always_inline]] inline void drop(Header* object) noexcept {
  if (!is_mine(object)) {
    if (!never_dies(object)) drop_slow(object);
  } else {
    drop_local(object);
  }
}

[[gnu::always_inline]] inline Header* retain_if_any(Header* object) noexcept {
  if (object != nullptr) retain(object);
  return object;
}

[[gnu::always_inline]] inline void drop_if_any(Header* object) noexcept {
  if (object != nullptr) drop(object);
}

// Moves a reference into `slot` and returns the one that was there.
[[gnu::always_inline]] inline Header* exchange_edge(Slot& slot, Header* target) noexcept {
  return static_cast<Header*>(
      ftgc_detail_exchange_edge(reinterpret_cast<ftgc_detail_slot*>(slot.address()), target));
}

[[gnu::noinline]] inline void drop_edge_at_floor(const Slot& slot, Header* target,
                                                 std::uint32_t left) noexcept {
  if (left == 0 && this_thread_heap->heap_range.contains(&slot)) [[likely]] {
    die(target);
  } else {
    drop_from_container(target, left);
  }
}

// The target's destructor may reach a pause. So the slot is emptied first; and one outside the heap
// is taken for part of a standard container that is half cleared just now, which no pause may read.
[[gnu::always_inline]] inline void drop_from_emptied(const Slot& slot, Header* target) noexcept {
  if (!is_mine(target)) {
    if (!never_dies(target)) drop_edge_slow(slot, target);
  } else if (const std::uint32_t left = count_down(target); ftgc_detail_is_at_floor(left)) {
    drop_edge_at_floor(slot, target, left);
  }
}

// It sets no flag. No pause reads the edges of an object that is dying, nor those of a container
// that its thread may be changing.
[[gnu::always_inline]] inline void destroy_edge(Slot& slot) noexcept {
  Header* target = own(slot);
  if (target == nullptr) return;
  slot.store(nullptr, relaxed);
  drop_from_emptied(slot, target);
}

}  // namespace ftgc::detail
