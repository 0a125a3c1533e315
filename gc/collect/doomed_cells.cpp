#include "gc/collect/doomed_cells.h"

#include <absl/container/flat_hash_map.h>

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

}  // namespace ftgc::detail
