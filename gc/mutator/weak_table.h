// Weak references. A table leads from each target to its cells; kHasWeakRefs says to look in it.
#pragma once

#include <ftgc/detail/header.h>
#include <ftgc/detail/weak_cell.h>

#include <cstddef>
#include <cstdint>

namespace ftgc::detail {

struct WeakCell;

// Cleared cells whose callbacks have yet to run. It holds a reference to each.
class PendingCallbacks {
 public:
  [[nodiscard]] bool empty() const noexcept { return first_ == nullptr; }
  void push(WeakCell* cell) noexcept;
  void take_all(PendingCallbacks& other) noexcept;
  // Takes up to `most` off the list, and says how many of those ran.
  std::size_t run(std::size_t most = SIZE_MAX) noexcept;

 private:
  WeakCell* first_ = nullptr;
  WeakCell* last_ = nullptr;
};

// False if no weak reference was ever given a callback.
bool may_have_weak_callbacks() noexcept;
// The target of a cell that has a callback, or null. Outside a pause it is only a guess.
Header* watched_by(const Header* cell) noexcept;
// In a pause: whether its death would run the callback of a cell that is not known to be garbage.
bool has_uncondemned_watcher(const Header* target) noexcept;

// Clears every weak reference to `target`, and says whether any had a callback.
bool clear_weak_references(Header* target, PendingCallbacks& callbacks) noexcept;
// And runs their callbacks.
void clear_weak_references(Header* target) noexcept;

// Makes weak references give nothing while a dead object is lent to its finalizer, and undoes that
// if it is resurrected.
void hide_from_weak_references(Header* target) noexcept;
void show_to_weak_references(Header* target) noexcept;

// Clears one cell, so that its callback never runs.
void clear_weak_cell(Header* cell) noexcept;

}  // namespace ftgc::detail
