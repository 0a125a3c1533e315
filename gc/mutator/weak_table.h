// Weak references. A table leads from each target to its links, which are those of cells and of
// weak dictionaries' entries; kHasWeakRefs says to look in it.
#pragma once

#include <absl/functional/function_ref.h>
#include <ftgc/detail/header.h>
#include <ftgc/detail/weak_cell.h>
#include <ftgc/detail/weak_entries.h>

#include <ftgc/detail/readers.h>
#include <cstddef>
#include <cstdint>

#include "gc/support/chain_table.h"
#include "threads/spin_lock.h"

namespace ftgc::detail {

struct WeakCell;

inline WeakEntry& entry_of(const Header* entry) noexcept {
  return *reinterpret_cast<WeakEntry*>(const_cast<Header*>(entry) + 1);
}
// Of a cell or an entry.
inline Header* header_before(const WeakLink& link) noexcept {
  return reinterpret_cast<Header*>(const_cast<WeakLink*>(&link)) - 1;
}

// One weak dictionary's entries. It lasts until the dictionary and all of them are destroyed.
struct WeakIndex {
  // Of those that are linked. Relaxed: whoever acts on it then looks an entry up.
  Atomic<std::size_t> size;

  // For the rest. It comes before a shard's lock, and like that is taken only by threads that a
  // pause waits for, and never across a safepoint.
  SpinLock mutex;
  Readers readers;
  ChainTable<WeakEntry> entries;
  bool is_orphaned = false;
  bool is_for_ephemerons = false;
};

// Cleared cells whose callbacks have yet to run. It holds a reference to each.
class PendingCallbacks {
 public:
  [[nodiscard]] bool empty() const noexcept { return first_ == nullptr; }
  void push(WeakCell* cell) noexcept;
  void take_all(PendingCallbacks& other) noexcept;
  // Takes up to `most` off the list, and says how many of those ran.
  std::size_t run(std::size_t most) noexcept;

 private:
  WeakLink* first_ = nullptr;
  WeakLink* last_ = nullptr;
};

// Entries that have been unlinked. It has the link's reference to each, to drop once no lock is
// held and no pause is under way.
class UnlinkedEntries {
 public:
  void push(WeakLink& link) noexcept { link.next = std::exchange(first_, &link); }
  // Says how many.
  std::size_t drop_some(std::size_t most) noexcept;
  // It has pause points.
  void drop_all() noexcept {
    while (first_ != nullptr && drop_some(kLoopStep) == kLoopStep) pause_point(LockUse::keep);
  }

 private:
  WeakLink* first_ = nullptr;
};

// False if no weak reference was ever given a callback.
bool may_have_weak_callbacks() noexcept;
// The same, of those that the present runtime made, and so tracks.
bool runtime_has_made_weak_callbacks() noexcept;
// The target of a cell that has a callback, or null. Outside a pause it is only a guess.
Header* watched_by(const Header* cell) noexcept;
// In a pause: whether its death would run the callback of a cell that is not known to be garbage.
// It may also be true if the target has too many weak references to look through.
bool may_have_uncondemned_watcher(const Header* target) noexcept;
// In a pause.
void for_each_entry_with_target(const Header* target, absl::FunctionRef<void(Header*)> visit);

// Clears every weak reference to `target`, and says whether any had a callback. It has pause
// points.
bool clear_weak_references(Header* target, PendingCallbacks& callbacks,
                           UnlinkedEntries& entries) noexcept;
// The same for an object whose count has reached zero, and sees to both lists.
void clear_weak_references(Header* target) noexcept;

// For the owner, who has just dropped the last reference that it counted. If only weak references
// with nothing to run can still reach the object, and it has no finalizer, this clears them, and
// leaves the header as that of a dead object that never had any. Otherwise it changes nothing.
bool try_forget_weak_references(Header* target) noexcept;

// Makes weak references give nothing while a dead object is lent to its finalizer, and undoes that
// if it is resurrected.
void hide_from_weak_references(Header* target) noexcept;
void show_to_weak_references(Header* target) noexcept;

// Clears one cell, so that its callback never runs.
void clear_weak_cell(Header* cell) noexcept;

// These three are for a thread that a pause waits for. The caller sees to the size of the index.
// A new reference to the link's target, or null if a weak reference may not give that.
Header* retain_linked_target(const WeakLink& link) noexcept;
// The caller's reference to the entry becomes the link's.
void link_entry(WeakEntry& entry, Header* target) noexcept;
// False if it was not linked.
bool unlink_entry(WeakEntry& entry, UnlinkedEntries& unlinked) noexcept;

}  // namespace ftgc::detail
