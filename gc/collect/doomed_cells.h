// Keeps the callbacks of weak references that are garbage themselves from running.
#pragma once

#include <absl/container/flat_hash_map.h>

#include <cstddef>
#include <cstdint>
#include <vector>

#include "gc/heap/spans.h"

namespace ftgc::detail {

// Clears each cell with a callback whose references are all edges of the garbage, though it was not
// in the set that was tested. It follows no other object's edges: a weak reference may yet give
// that object, which must then find its own weak references as they were.
//
// It runs beside other threads. The count of a cell with a callback is a single word, so it is
// exact with no pause.
class DoomedCells {
 public:
  // Both return the work done, in objects. The first may leave a long span to the second.
  std::size_t read(Header* garbage) noexcept;
  std::size_t read_span(std::size_t most) noexcept;
  [[nodiscard]] bool has_unread_span() const noexcept { return !unread_.empty(); }

 private:
  void follow(Header* target) noexcept;

  std::vector<SpanRange> unread_;
  absl::flat_hash_map<const Header*, std::size_t> doomed_edges_to_;
};

}  // namespace ftgc::detail
