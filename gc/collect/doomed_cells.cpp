#include "gc/collect/doomed_cells.h"

#include <absl/container/flat_hash_map.h>

#include <algorithm>
#include <new>
#include <vector>

#include "gc/counts/shared_count.h"
#include "gc/heap/edges.h"
#include "gc/heap/marks.h"
#include "gc/mutator/weak_table.h"
#include "gc/support/tables.h"

namespace ftgc::detail {

void clear_doomed_cells(CollectionState& state, bool through_other_objects) {
  // What hangs from the garbage may be huge, and the pause must stay in proportion to its set.
  std::size_t budget = 4 * state.garbage_count() + 4096;
  absl::flat_hash_map<const Header*, std::int64_t> doomed_edges_to;
  std::vector<Header*> doomed;
  const auto follow = [&](Header* target) {
    if (budget == 0 || !is_collectable(space_of(target))) return;
    if ((type_of(target).flags & kWeakCell) == 0) {
      if (!through_other_objects) return;
      --budget;
    }
    make_room_in(doomed_edges_to);
    if (++doomed_edges_to[target] == total_count(target)) doomed.push_back(target);
  };
  for (Header* object : state.garbage()) for_each_target(object, follow);
  state.packed.for_each([&](Header* object) { for_each_target(object, follow); });
  while (!doomed.empty()) {
    Header* object = doomed.back();
    doomed.pop_back();
    const TypeInfo& type = type_of(object);
    if ((type.flags & kWeakCell) != 0) {
      clear_weak_cell(object);
    } else if (span_edge_count(object, type) <= budget) {
      for_each_target(object, follow);
    }
  }
}

void DoomedCells::follow(Header* target) noexcept {
  if (target == nullptr || !is_collectable(space_of(target)) ||
      (type_of(target).flags & kWeakCell) == 0 || watched_by(target) == nullptr) {
    return;
  }
  try {
    if (const std::int64_t count = total_count(target); count != 1) {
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
