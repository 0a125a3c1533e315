#pragma once

#include <cstddef>
#include <vector>

#include "gc/exact_test.h"

namespace ftgc::detail {

// A TestSet of whole spaces of the block map, which it relabels eight objects at a time without
// touching them. Survivors become old.
class MapSet {
 public:
  using Marks = MapMarks;
  struct WholeHeap {};
  // Young objects past about `most` become old without a test.
  struct Young {
    std::size_t most;
  };

  explicit MapSet(WholeHeap /*all*/);
  explicit MapSet(Young young);
  ~MapSet();
  MapSet(const MapSet&) = delete;
  MapSet& operator=(const MapSet&) = delete;

  [[nodiscard]] std::size_t size() const noexcept { return size_; }
  [[nodiscard]] std::size_t pieces() const noexcept { return cards_.size(); }
  std::size_t clear_tallies(std::size_t first, std::size_t end) noexcept;

  template <class Visit>
  [[gnu::always_inline]] void for_each_unreached(std::size_t first, std::size_t end,
                                                 Visit visit) const {
    for (std::size_t i = first; i < end; ++i) for_each_in_card(cards_[i], Space::testing, visit);
  }

  void close(Trial& trial);

 private:
  std::vector<block_map::Card> cards_;
  std::size_t size_ = 0;
  bool whole_heap_;
};

}  // namespace ftgc::detail
