// Edges that the scan has subtracted, and that may have moved before it comes to mark.
//
// A target whose edge moves to an object that is marked already would be lost, and a single live
// candidate fails a validation of them all. So marking also follows the edges as they were read.
// Only those to far targets are kept. A near target was nearly always made with its holder, and
// stays with it.
#pragma once

#include <algorithm>
#include <cstddef>
#include <new>
#include <span>
#include <vector>

#include "gc/backends/concurrent/scan_word.h"
#include "gc/support/discard_pages.h"

namespace ftgc::detail {

struct ReadEdge {
  const Header* holder;
  Header* target;
};

using ReadEdges = std::vector<ReadEdge, DiscardingAllocator<ReadEdge>>;

class FarEdges {
 public:
  explicit FarEdges(std::size_t most) noexcept : most_(most) {}

  // It keeps the first so many. Without memory it keeps none, which only makes the guess poorer.
  void add(std::span<const ReadEdge> edges) noexcept {
    try {
      // All at once, since a slice has no time to copy them. Only the pages in use take memory.
      if (!edges.empty()) edges_.reserve(most_);
    } catch (const std::bad_alloc&) {
      most_ = 0;
    }
    edges = edges.first(std::min(edges.size(), most_ - edges_.size()));
    edges_.insert(edges_.end(), edges.begin(), edges.end());
  }

  [[nodiscard]] bool done() const noexcept { return next_ == edges_.size(); }
  // Calls reach(target) for some edges whose holders are no candidates, and returns the work done.
  // If that is true the target was lost, and the caller marks from it before the next call.
  template <class Reach>
  std::size_t follow_some(Reach reach) {
    constexpr std::size_t kAtOnce = 1024;
    const MapView map;
    for (const std::size_t end = std::min(next_ + kAtOnce, edges_.size()); next_ != end; ++next_) {
      const auto [holder, target] = edges_[next_];
      if (map.has(Space::old, holder) && ScanWord(holder, map).is_open()) {
        edges_[kept_++] = edges_[next_];
      } else {
        has_found_any_ |= reach(target);
      }
    }
    if (done() && has_found_any_ && --rounds_left_ != 0) {
      edges_.resize(kept_);
      next_ = kept_ = 0;
      has_found_any_ = false;
    }
    return kAtOnce / 8;
  }

 private:
  ReadEdges edges_;
  std::size_t most_;
  std::size_t next_ = 0;
  std::size_t kept_ = 0;  // for the next round, in case their holders turn out to be lost too
  bool has_found_any_ = false;
  int rounds_left_ = 8;
};

}  // namespace ftgc::detail
