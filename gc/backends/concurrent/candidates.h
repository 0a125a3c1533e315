#pragma once

#include <ftgc/detail/type_info.h>

#include <cstddef>
#include <cstdint>
#include <deque>
#include <vector>

namespace ftgc::detail {

// Puts the scan's candidates in an order in which they can be proven. A dead object looks alive
// while anything outside its batch points at it, so a batch must be made of whole strongly
// connected components, and come after those that lead to it. Tarjan's algorithm finds the
// components in the reverse of that order. Here it runs in slices, on a graph that is changing.
class Candidates {
 public:
  // Starts a search from an old object, unless it is no candidate. The last search has ended.
  void search_from(Header* object);
  [[nodiscard]] bool is_searching() const noexcept { return !path_.empty(); }
  // Returns the work done.
  std::size_t search(std::size_t budget);

  [[nodiscard]] std::size_t size() const noexcept { return ordered_.size(); }
  [[nodiscard]] std::size_t next_component_size() const noexcept { return sizes_.back(); }
  // Takes one component, and then as many more as fit in `most`. The objects may be long dead.
  std::vector<Header*> take_batch(std::size_t most);
  void skip_component() noexcept;

 private:
  struct Frame {
    Header* object;
    std::uint32_t position;  // on unfinished_
    std::uint32_t lowest;    // position that it is known to reach
    std::size_t next_edge;
  };

  void descend(Header* object);
  std::size_t follow_edges(std::size_t budget);
  std::size_t finish(std::size_t budget);

  std::vector<Frame> path_;
  std::deque<Header*> unfinished_;
  std::deque<Header*> ordered_;
  std::deque<std::uint32_t> sizes_;  // of the components in ordered_
  std::uint32_t moved_ = 0;          // of the component that is being finished
};

}  // namespace ftgc::detail
