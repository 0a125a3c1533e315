#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include "gc/trace/test_set.h"

namespace ftgc::detail {

// A TestSet of whole spaces of the block map, which it relabels many objects at a time without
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
  // Cards with no member left to decide drop out, as the gc_refs are cleared.
  [[nodiscard]] std::size_t pieces() const noexcept { return cards_.size(); }
  [[nodiscard]] AddressRange addresses_of(std::size_t first, std::size_t end) const noexcept;
  std::size_t clear_gc_refs() noexcept;

  template <class Visit>
  [[gnu::always_inline]] void for_each_run(std::size_t first, std::size_t end, Visit visit) const {
    std::array<Buffer, 2> buffers;
    std::span<Header* const> run = gather(first, end, buffers[0]);
    for (std::size_t next = 1; !run.empty(); next ^= 1U) {
      const std::span<Header* const> coming = gather(first, end, buffers[next]);
      visit(std::exchange(run, coming), coming);
    }
  }
  template <class Visit>
  void for_each_with_gc_refs(std::size_t first, std::size_t end, Visit visit) const {
    for (const block_map::Card card : std::span(cards_).subspan(first, end - first)) {
      for_each_in_card(
          card, Space::testing, [](std::uint32_t gc_refs) { return gc_refs != 0; }, visit);
    }
  }
  void close(CollectionState& state);

 private:
  static constexpr std::size_t kLeastInRun = 32;
  using Buffer = std::array<Header*, kLeastInRun + block_map::kCardGranules>;

  // Advances `piece`.
  std::span<Header* const> gather(std::size_t& piece, std::size_t end,
                                  Buffer& buffer) const noexcept;

  std::vector<block_map::Card> cards_;
  std::size_t size_ = 0;
};

}  // namespace ftgc::detail
