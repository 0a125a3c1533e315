// Keeps the callbacks of weak references that are garbage themselves from running.
#pragma once

#include <absl/container/flat_hash_map.h>

#include <cstddef>
#include <cstdint>
#include "gc/heap/edge_reader.h"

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
  std::size_t read_span() noexcept;
  [[nodiscard]] bool has_unread_span() const noexcept { return reader_.has_unfinished(); }

 private:
  void follow(Header* target) noexcept;

  // No thread can reach the garbage, so its traverse needs no pause.
  EdgeReader<Traversals::called> reader_;
  absl::flat_hash_map<const Header*, std::size_t> doomed_edges_to_;
};

}  // namespace ftgc::detail
