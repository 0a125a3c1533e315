#include "gc/collect/doomed_cells.h"

#include <new>

#include "gc/counts/shared_count.h"
#include "gc/heap/edges.h"
#include "gc/heap/marks.h"
#include "gc/mutator/pause.h"
#include "gc/mutator/weak_table.h"
#include "gc/support/tables.h"

namespace ftgc::detail {

void DoomedCells::follow(Header* target) noexcept {
  if (target == nullptr || !is_collectable(space_of(target)) ||
      (type_of(target).flags & kWeakCell) == 0 || watched_by(target) == nullptr ||
      (target->ob_gc_bits.load(relaxed) & kHasWeakRefs) != 0) {
    return;
  }
  try {
    if (const std::size_t count = host_count(target); count != 1) {
      make_room_in(doomed_edges_to_);
      if (++doomed_edges_to_[target] != count) return;
    }
    clear_weak_cell(target);
  } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch): its callback may then run
  }
}

std::size_t DoomedCells::read(Header* garbage) noexcept {
  constexpr std::size_t kWidestWhole = 256;
  const TypeInfo& type = type_of(garbage);
  const auto follow_edge = [this](auto edge) { follow(edge.target()); };
  for_each_slot_at_offset(garbage, type, follow_edge);
  if ((type.flags & kOpaque) != 0) {
    try {
      const TraversalScope traversal;
      traverse_opaque(garbage, type, follow_edge);
    } catch (const std::exception&) {  // NOLINT(bugprone-empty-catch): clearing it will report that
    }
  }
  std::size_t read = 0;
  try {
    const std::size_t room = unread_.size() + type.spans.size();
    if (room > unread_.capacity()) unread_.reserve(2 * room);
    read = read_short_spans(garbage, type, kWidestWhole, unread_, follow_edge);
  } catch (const std::bad_alloc&) {  // then one long slice does it
    read = read_short_spans(garbage, type, SIZE_MAX, unread_, follow_edge);
  }
  return (type.offset_count + read) / kFewOffsets;
}

std::size_t DoomedCells::read_span(std::size_t most) noexcept {
  if (!unread_.back().read_on(most, [this](auto edge) { follow(edge.target()); })) {
    unread_.pop_back();
  }
  return most;
}

}  // namespace ftgc::detail
