#include "gc/collect/doomed_cells.h"

#include <absl/container/flat_hash_map.h>

#include <algorithm>
#include <new>
#include <vector>

#include "gc/counts/shared_count.h"
#include "gc/heap/edges.h"
#include "gc/heap/marks.h"
#include "gc/heap/tables.h"
#include "gc/mutator/weak_table.h"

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
    } else if ((type.flags & kHasSpan) == 0 || type.span(object).size() <= budget) {
      for_each_target(object, follow);
    }
  }
}

void DoomedCells::follow(const Slot& edge) noexcept {
  Header* target = edge.load(relaxed);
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
  for (const std::int32_t offset : std::span(type.offsets, type.offset_count)) {
    follow(slot_at(garbage, offset));
  }
  const std::span<Slot> slots = span_of(garbage, type);
  if (slots.size() > kWidestWhole) {
    try {
      unread_.push_back(slots);
      return type.offset_count / kFewOffsets;
    } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch): one long slice does it
    }
  }
  for (const Slot& slot : slots) follow(slot);
  return (type.offset_count + slots.size()) / kFewOffsets;
}

std::size_t DoomedCells::read_span(std::size_t most) noexcept {
  std::span<Slot>& slots = unread_.back();
  const std::size_t count = std::min(slots.size(), most);
  for (const Slot& slot : slots.first(count)) follow(slot);
  slots = slots.subspan(count);
  if (slots.empty()) unread_.pop_back();
  return count;
}

}  // namespace ftgc::detail
