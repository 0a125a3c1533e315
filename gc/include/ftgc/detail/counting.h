// Biased reference counting: the owner's inline path. gc/counts/shared_count.cpp has the rest.
#pragma once

#include <ftgc/detail/header.h>
#include <ftgc/detail/type_info.h>

namespace ftgc::detail {

void retain_slow(Header* object) noexcept;
void drop_slow(Header* object) noexcept;
// Retains an object that the host names by address. Throws Error if `make` did not make it.
void retain_checked(Header* object);
// Replaces an edge on a thread that owns nothing, and returns the old target.
Header* exchange_edge_slow(Slot& slot, Header* target) noexcept;

// Relaxed: ob_tid never becomes this thread's id except by its own hand or during a pause.
[[gnu::always_inline]] inline bool is_mine(const Header* object) noexcept {
  return object->ob_tid.load(relaxed) == ftgc_detail_owner_id;
}

[[gnu::always_inline]] inline void retain(Header* object) noexcept {
  if (is_mine(object)) [[likely]] {
    const std::uint32_t count = object->ob_ref_local.load(relaxed) + 1;
    if (count != 0) [[likely]] {
      object->ob_ref_local.store(count, relaxed);
      return;
    }
  }
  retain_slow(object);
}

[[gnu::always_inline]] inline void drop(Header* object) noexcept {
  if (is_mine(object)) [[likely]] {
    const std::uint32_t count = object->ob_ref_local.load(relaxed) - 1;
    // Release pairs with the acquire of a thread that finds it holds the only reference.
    object->ob_ref_local.store(count, release);
    if (count == 0) type_of(object).die(object);
    return;
  }
  drop_slow(object);
}

[[gnu::always_inline]] inline Header* retain_if_any(Header* object) noexcept {
  if (object != nullptr) retain(object);
  return object;
}

[[gnu::always_inline]] inline void drop_if_any(Header* object) noexcept {
  if (object != nullptr) drop(object);
}

// Moves a reference into `slot` and returns the one that was there. Relaxed: the only racing
// reader is the concurrent scan, which checks a target in the object map before it follows it.
[[gnu::always_inline]] inline Header* exchange_edge(Slot& slot, Header* target) noexcept {
  if (ftgc_detail_owner_id == kNobody) [[unlikely]] {
    return exchange_edge_slow(slot, target);
  }
  Header* old = slot.load(relaxed);
  slot.store(target, relaxed);
  return old;
}

// Empties the slot first: the target's finalizer may reach a pause while a vector still lists it.
[[gnu::always_inline]] inline void destroy_edge(Slot& slot) noexcept {
  if (Header* target = slot.load(relaxed)) {
    slot.store(nullptr, relaxed);
    drop(target);
  }
}

}  // namespace ftgc::detail
