// A weak reference is a collected object, the cell, so that a collection can tell whether it is
// itself garbage.
#pragma once

#include <ftgc/detail/header.h>

#include <compare>
#include <cstdint>

namespace ftgc::detail {

// Makes a cell, as `make` would. `callback` may be null; if not, the cell retains it, and passes it
// to `invoke` once, after `target` dies.
Header* make_weak_cell(Header* target, Header* callback, void (*invoke)(Header* callback));

// The same for all cells of one target, before and after its death, and for no others.
struct WeakIdentity {
  friend auto operator<=>(const WeakIdentity&, const WeakIdentity&) = default;

  std::uintptr_t address = 0;
  std::uint64_t serial = 0;
};
// `cell` may be null.
WeakIdentity identity_of_target(const Header* cell) noexcept;

// A new reference to the cell's target, or null once that is dead.
Header* lock_weak_cell(Header* cell) noexcept;
// Whether that would give null. It changes no count, and so does not delay the target's collection.
bool has_expired(Header* cell) noexcept;

}  // namespace ftgc::detail
