// The two ways to keep tracked objects, behind one concept.
#pragma once

#include <concepts>

#include "alloc/assertion.h"
#include "gc/heap/accounts.h"
#include "gc/heap/barrier.h"
#include "gc/heap/heap_mode.h"
#include "gc/heap/list_marks.h"
#include "gc/heap/map_marks.h"

namespace ftgc::detail {

template <class M>
concept Marks = requires(Header* object, Space space) {
  // Of any object, tracked or not.
  { M::space(object) } -> std::same_as<Space>;
  // Changes the space and nothing else. Workers may race to give an object the same one.
  M::label(object, space);
  // The same, if it is in the first space.
  { M::relabel(object, space, space) } -> std::same_as<bool>;
  // Tracks an untracked object.
  M::insert(object, space);
  // Untracks an object if it is tracked, and says where it was.
  { M::remove(object) } -> std::same_as<Space>;
  // A scratch word of at least 32 bits, usable between `remove` and `insert`.
  M::gc_refs(object).store(0, relaxed);
  M::prefetch_space(object);
  M::prefetch_gc_refs(object);
  // For a loop, where the compiler would load a table's address again after each atomic access.
  requires requires(typename M::View view) {
    { view.space(object) } -> std::same_as<Space>;
    { view.is_testing(object) } -> std::same_as<bool>;
    view.gc_refs(object).store(0, relaxed);
  };
};
static_assert(Marks<ListMarks> && Marks<MapMarks>);

// The functions below serve code that handles one object at a time, in whatever mode.
inline bool uses_lists() noexcept { return heap_mode.single_lock.load(relaxed); }

// It may be `acyclic`, which space_of takes for `untracked`.
[[gnu::always_inline]] inline Space label_of(const Header* object) noexcept {
  if (uses_lists()) return ListMarks::space(object);
  // The flag comes first, since it is cleared once the labels have changed. Acquire pairs with
  // that.
  const bool validated = heap_mode.suspects_are_validated.load(acquire);
  const Space space = MapMarks::space(object);
  return space != kSuspect ? space : validated ? Space::condemned : Space::old;
}

inline Space space_of(const Header* object) noexcept {
  const Space label = label_of(object);
  return label == Space::acyclic ? Space::untracked : label;
}

// Does nothing between runtimes, or to an object that an earlier runtime made without links.
inline void track_object(Ledger& ledger, Header* object, Space space) noexcept {
  if (!heap_mode.has_runtime.load(relaxed)) return;
  FTGC_ASSERT(label_of(object) == Space::untracked, "an object is in one space at a time");
  if (!uses_lists()) {
    MapMarks::insert(object, space);
  } else if (find_links(object) != nullptr) {
    ListMarks::insert(object, space);
  } else {
    return;
  }
  ++ledger.objects[index_of(space)];
}

[[gnu::always_inline]] inline Space untrack_object(Ledger& ledger, Header* object) noexcept {
  if (uses_lists()) nursery.empty();
  const Space from = uses_lists() ? ListMarks::remove(object) : MapMarks::remove(object);
  --ledger.objects[index_of(from)];
  // Acquire pairs with the release by which a scan says that it has read its last object.
  if (as_scanned(index_of(from)) == index_of(Space::old) && heap_mode.scanning.load(acquire))
      [[unlikely]] {
    if (from == kSuspect) spoil_validation();
    object->ob_gc_bits.fetch_or(kSeenByScan, relaxed);
  }
  return from;
}

inline void move_object(Ledger& ledger, Header* object, Space to) noexcept {
  untrack_object(ledger, object);
  track_object(ledger, object, to);
}

}  // namespace ftgc::detail
