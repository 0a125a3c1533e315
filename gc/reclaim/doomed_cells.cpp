#include "gc/reclaim/doomed_cells.h"

#include <new>
#include <optional>

#include "gc/counts/shared_count.h"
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
  const TypeInfo& type = type_of(garbage);
  const auto visit = [this](Header* target) { follow(target); };
  std::optional<TraversalScope> traversal;
  if ((type.flags & kCustomTraced) != 0) traversal.emplace();
  try {
    return reader_.read(garbage, type, visit);
  } catch (const std::exception&) {
    // Edges that go unread clear nothing. The sweep will report a traverse that throws.
    return 1;
  }
}

std::size_t DoomedCells::read_span() noexcept {
  const auto visit = [this](Header* target) { follow(target); };
  return reader_.go_on([](const Header* /*garbage*/) { return true; }, visit);
}

}  // namespace ftgc::detail
