// The collector's side of the weak dictionaries. An entry that has edges is an *ephemeron*: its
// link's reference counts as an edge from whichever of its target and its table, its *ephemeron
// keys*, is dead. So it keeps what it holds alive only while both are.
#pragma once

#include <absl/functional/function_ref.h>
#include <ftgc/detail/weak_entries.h>

#include "gc/mutator/weak_table.h"

namespace ftgc::detail {

// Whether there is a table whose entries have edges.
bool may_have_ephemerons() noexcept;

// Loads are relaxed: the caller is in a pause, or reads as the scan or validation does.
struct EphemeronKeys {
  explicit EphemeronKeys(const Header* entry) noexcept
      : is_held(entry_of(entry).is_held.load(relaxed)),
        target(entry_of(entry).link.target.load(relaxed)),
        table(entry_of(entry).table) {}

  // Null if neither is.
  template <class IsDead>
  const Header* first_dead(IsDead is_dead) const {
    return is_dead(target) ? target : table != nullptr && is_dead(table) ? table : nullptr;
  }

  bool is_held;
  const Header* target;  // null if it is not linked, and then no ephemeron key can keep it
  const Header* table;
};

// In a pause: tracks the leaves that became targets in their constructors, if those have returned.
void track_early_targets() noexcept;

// In a pause: the linked entries of a table, and those that any object is an ephemeron key of.
void for_each_entry_of_table(const Header* table, absl::FunctionRef<void(Header*)> visit);
void for_each_entry_keyed_by(const Header* key, absl::FunctionRef<void(Header*)> visit);

// As the edges of an entry that is garbage are cleared: unlinks it, and drops the link's reference.
void clear_entry(Header* entry) noexcept;

}  // namespace ftgc::detail
