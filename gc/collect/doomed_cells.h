#pragma once

#include <absl/container/flat_hash_map.h>

#include <cstddef>
#include <cstdint>
#include <vector>

#include "gc/heap/spans.h"
#include "gc/trace/collection_state.h"

namespace ftgc::detail {

// In the pause of a partial collection: clears the weak references that are not in its set, but
// that will die by counting once its garbage has. They are garbage too, so their callbacks must not
// run. A young collection looks only for those that its garbage holds itself, which costs little.
// Throws BadTraverse or std::bad_alloc.
void clear_doomed_cells(CollectionState& state, bool through_other_objects);

// The same while threads run, and in slices, for weak references that proven garbage holds itself.
// The count of one that has a callback is a single word, so it is exact with no pause.
class DoomedCells {
 public:
  // Both return the work done, in objects. The first may leave a long span to the second.
  std::size_t read(Header* garbage) noexcept;
  std::size_t read_span(std::size_t most) noexcept;
  [[nodiscard]] bool has_unread_span() const noexcept { return !unread_.empty(); }

 private:
  void follow(Header* target) noexcept;

  std::vector<SpanRange> unread_;
  absl::flat_hash_map<const Header*, std::int64_t> doomed_edges_to_;
};

}  // namespace ftgc::detail
