#pragma once

#include <ftgc/detail/type_info.h>

#include <cstddef>
#include <cstdint>
#include <deque>

#include "gc/backends/concurrent/edge_table.h"
#include "gc/backends/concurrent/heap_reader.h"
#include "gc/heap/object_vector.h"
#include "gc/support/chunked_vector.h"

namespace ftgc::detail {

// Puts the scan's candidates in an order in which they can be validated. A dead object looks alive
// while anything outside its batch points at it, so a batch must be made of whole strongly
// connected components, and come after those that lead to it. Tarjan's algorithm finds the
// components in the reverse of that order. Here it runs in slices, on a graph that is changing.
class Candidates {
 public:
  struct Component {
    std::uint32_t objects = 0;
    std::uint16_t weight = 0;  // what it costs a pause, in objects with few edges; it saturates
    bool is_custom_traced = false;
  };

  // Goes on ordering, and returns the work done. Throws std::bad_alloc.
  std::size_t step(const EdgeTable& table);
  [[nodiscard]] bool is_ordered() const noexcept {
    return cards_.done() && search_starts_.empty() && path_.empty();
  }

  // Then. The objects may be long dead.
  [[nodiscard]] bool empty() const noexcept { return components_.empty(); }
  [[nodiscard]] Component next_component() const noexcept { return components_.back(); }
  // Takes one component, and then as many more as weigh at most `most` in all.
  ObjectVector take_batch(std::size_t most);
  // Takes one object of the next component, and says whether that has more.
  bool take_object(Header*& object) noexcept;

 private:
  struct Frame {
    std::uint32_t position;  // on unfinished_
    std::uint32_t lowest;    // position that it is known to reach
    std::uint32_t next_edge;
  };
  // An object's address, above 15 bits of weight and one that says that it is custom-traced.
  using Member = std::uint64_t;

  void descend(const EdgeTable& table, Header* object);
  std::size_t follow_edges(const EdgeTable& table, std::size_t budget);
  bool meet(Frame& frame, const Header* target) const noexcept;
  std::size_t walk(std::size_t budget);
  std::size_t follow_walked(const EdgeTable& table);
  std::size_t finish(std::size_t budget);

  CardCursor cards_{kHoldsUnfrozen};
  std::deque<Header*> search_starts_;
  MapView map_;
  ChunkedVector<Frame> path_;
  ChunkedVector<Member> unfinished_;
  SpanRange walking_{};
  ChunkedVector<Header*> walked_;  // targets yet to be followed. A null lies beneath each frame's
  ChunkedVector<Header*> ordered_;
  ChunkedVector<Component> components_;
  Component finishing_;
};

}  // namespace ftgc::detail
