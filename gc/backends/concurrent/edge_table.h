#pragma once

#include <ftgc/detail/header.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "alloc/arena.h"
#include "alloc/card_tags.h"
#include "gc/support/chunked_vector.h"
#include "gc/weak/waiting_entries.h"

namespace ftgc::detail {

// The edges of custom-traced objects, as pauses found them, for the stages of the scan that run
// beside the threads. It is only ever a guess. An object takes four bytes, and if it has several
// edges, five more for each.
class EdgeTable {
 public:
  // Of one object.
  struct Edges {
    Header* only = nullptr;  // if it has just one, and that is in its entry
    std::uint32_t first = 0;
    std::uint32_t size = 0;
  };

  // The objects of a run come together, in rising order of address. Throws std::bad_alloc.
  [[gnu::always_inline]] void add(const Header* object, std::span<Header* const> targets) {
    const std::uintptr_t granule = granule_of(object);
    if (granule / 64 != last_run_number_) [[unlikely]] {
      begin_run(granule);
    }
    const std::intptr_t bytes = targets.size() != 1 ? INTPTR_MAX
                                                    : reinterpret_cast<std::intptr_t>(targets[0]) -
                                                          reinterpret_cast<std::intptr_t>(object);
    const std::intptr_t entry = bytes >> 2;
    entries_.push_back(entry == static_cast<std::int32_t>(entry) ? static_cast<Entry>(entry)
                                                                 : add_list(targets));
    last_run_->granules |= bit_of(granule);
  }

  [[nodiscard, gnu::always_inline]] bool has(const Header* object) const noexcept {
    return has_any_of({granule_of(object), bit_of(granule_of(object))});
  }
  // None for an object that was not added.
  [[nodiscard, gnu::always_inline]] Edges edges_of(const Header* object) const noexcept {
    const std::uintptr_t granule = granule_of(object);
    const RunIndex run = index_of_run(granule);
    const std::uint64_t bit = bit_of(granule);
    if ((run.granules & bit) == 0) return {};
    const Entry entry = entries_[run.first_entry + block_map::count_bits(run.granules & (bit - 1))];
    if ((entry & 1U) == 0) {
      const std::intptr_t bytes = std::intptr_t{static_cast<std::int32_t>(entry)} * 4;
      return {reinterpret_cast<Header*>(reinterpret_cast<std::intptr_t>(object) + bytes), 0, 1};
    }
    const std::uint32_t first = run.first_target + (entry >> kOffsetShift);
    const std::uint32_t size = entry >> 1U & kLongList;
    return size != kLongList ? Edges{nullptr, first, size}
                             : Edges{nullptr, first + 1, targets_[first].low};
  }
  [[nodiscard, gnu::always_inline]] Header* target(Edges edges, std::size_t edge) const noexcept {
    if (edges.only != nullptr) return edges.only;
    const Target place = targets_[edges.first + edge];
    return reinterpret_cast<Header*>(arena.base +
                                     ((std::uintptr_t{place.high} << 32U | place.low) << 3U));
  }
  // Says how many.
  template <class Visit>
  [[gnu::always_inline]] std::size_t for_each_target(const Header* object, Visit visit) const {
    const Edges edges = edges_of(object);
    for (std::uint32_t edge = 0; edge != edges.size; ++edge) visit(target(edges, edge));
    return edges.size;
  }

  [[nodiscard]] block_map::Run without_those_here(block_map::Run run) const noexcept {
    return {run.first, run.granules & ~index_of_run(run.first).granules};
  }
  [[nodiscard]] bool has_any_of(block_map::Run run) const noexcept {
    return (index_of_run(run.first).granules & run.granules) != 0;
  }
  [[nodiscard]] std::size_t bytes() const noexcept { return entries_.bytes() + targets_.bytes(); }

  // An ephemeron key does not list the entries that it keeps either. So marking leaves here a list
  // for each key, of the entries that wait for it.
  WaitingEntries waiting;

 private:
  // Even: a quarter of the distance to the one target, which is a multiple of 8. Odd: where a list
  // begins among those of the run, above three bits of its size.
  using Entry = std::uint32_t;
  static constexpr unsigned kOffsetShift = 4;
  static constexpr std::uint32_t kLongList = 7;  // it begins with its size

  struct [[gnu::packed]] Target {
    std::uint32_t low;
    std::uint8_t high;
  };
  struct RunIndex {
    std::uint64_t granules = 0;  // a bit for each object
    std::uint32_t first_entry = 0;
    std::uint32_t first_target = 0;
  };
  static constexpr unsigned kRegionGranuleShift =
      block_map::kRegionShift - block_map::kGranuleShift;
  using Region = std::array<RunIndex, (std::size_t{1} << kRegionGranuleShift) / 64>;

  static std::uintptr_t granule_of(const Header* object) noexcept {
    return reinterpret_cast<std::uintptr_t>(object) >> block_map::kGranuleShift;
  }
  static std::uint64_t bit_of(std::uintptr_t granule) noexcept {
    return std::uint64_t{1} << (granule % 64);
  }
  static std::size_t region_of(std::uintptr_t granule) noexcept {
    return (granule >> kRegionGranuleShift) - block_map::tables.first_region;
  }
  [[nodiscard]] RunIndex index_of_run(std::uintptr_t granule) const noexcept {
    const std::size_t region = region_of(granule);
    if (region >= regions_.size() || regions_[region] == nullptr) return {};
    return (*regions_[region])[granule / 64 % std::tuple_size_v<Region>];
  }
  void begin_run(std::uintptr_t granule);
  Entry add_list(std::span<Header* const> targets);

  std::vector<std::unique_ptr<Region>> regions_;
  std::uintptr_t last_run_number_ = 0;
  RunIndex* last_run_ = nullptr;
  ChunkedVector<Entry> entries_;
  ChunkedVector<Target> targets_;
};

}  // namespace ftgc::detail
