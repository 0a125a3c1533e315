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
#include "gc/heap/chunked_vector.h"

namespace ftgc::detail {

// The edges of hand-traversed objects, as pauses found them, for the stages of the scan that run
// beside the threads. It takes four bytes an object and five an edge, and is only ever a guess.
class EdgeTable {
 public:
  struct Range {
    std::uint32_t first = 0;
    std::uint32_t end = 0;
  };

  // Objects come in rising order of address. Throws std::bad_alloc.
  [[gnu::always_inline]] void add(const Header* object, std::span<Header* const> targets) {
    const std::uintptr_t granule =
        reinterpret_cast<std::uintptr_t>(object) >> block_map::kGranuleShift;
    if (granule / 64 != last_run_) [[unlikely]] {
      begin_run(granule);
    }
    starts_.push_back(static_cast<std::uint32_t>(targets_.size()));
    *last_granules_ |= std::uint64_t{1} << (granule % 64);
    for (const Header* target : targets) {
      const std::uintptr_t place = (reinterpret_cast<std::uintptr_t>(target) - arena.base) >> 3U;
      targets_.push_back(
          {static_cast<std::uint32_t>(place), static_cast<std::uint8_t>(place >> 32U)});
    }
  }

  [[nodiscard, gnu::always_inline]] bool has(const Header* object) const noexcept {
    const std::uintptr_t granule =
        reinterpret_cast<std::uintptr_t>(object) >> block_map::kGranuleShift;
    return has_any_of({granule, std::uint64_t{1} << (granule % 64)});
  }
  // Empty for an object that was not added.
  [[nodiscard, gnu::always_inline]] Range edges_of(const Header* object) const noexcept {
    const std::uintptr_t granule =
        reinterpret_cast<std::uintptr_t>(object) >> block_map::kGranuleShift;
    const RunIndex run = index_of_run(granule);
    const std::uint64_t bit = std::uint64_t{1} << (granule % 64);
    if ((run.granules & bit) == 0) return {};
    const std::size_t rank = run.first + block_map::count_bits(run.granules & (bit - 1));
    return {starts_[rank], rank + 1 < starts_.size() ? starts_[rank + 1]
                                                     : static_cast<std::uint32_t>(targets_.size())};
  }
  [[nodiscard, gnu::always_inline]] Header* target(std::size_t edge) const noexcept {
    const Target place = targets_[edge];
    return reinterpret_cast<Header*>(arena.base +
                                     ((std::uintptr_t{place.high} << 32U | place.low) << 3U));
  }
  // Says how many.
  template <class Visit>
  [[gnu::always_inline]] std::size_t for_each_target(const Header* object, Visit visit) const {
    const Range edges = edges_of(object);
    for (std::uint32_t edge = edges.first; edge != edges.end; ++edge) visit(target(edge));
    return edges.end - edges.first;
  }

  [[nodiscard]] block_map::Run without_those_here(block_map::Run run) const noexcept {
    return {run.first, run.granules & ~index_of_run(run.first).granules};
  }
  [[nodiscard]] bool has_any_of(block_map::Run run) const noexcept {
    return (index_of_run(run.first).granules & run.granules) != 0;
  }
  [[nodiscard]] std::size_t bytes() const noexcept { return starts_.bytes() + targets_.bytes(); }

 private:
  struct [[gnu::packed]] Target {
    std::uint32_t low;
    std::uint8_t high;
  };
  struct RunIndex {
    std::uint64_t granules = 0;  // a bit for each object
    std::size_t first = 0;       // the rank of the lowest
  };
  static constexpr unsigned kRegionGranuleShift =
      block_map::kRegionShift - block_map::kGranuleShift;
  using Region = std::array<RunIndex, (std::size_t{1} << kRegionGranuleShift) / 64>;

  void begin_run(std::uintptr_t granule);
  static std::size_t region_of(std::uintptr_t granule) noexcept {
    return (granule >> kRegionGranuleShift) - block_map::tables.first_region;
  }
  [[nodiscard]] RunIndex index_of_run(std::uintptr_t granule) const noexcept {
    const std::size_t region = region_of(granule);
    if (region >= regions_.size() || regions_[region] == nullptr) return {};
    return (*regions_[region])[granule / 64 % std::tuple_size_v<Region>];
  }

  std::vector<std::unique_ptr<Region>> regions_;
  std::uintptr_t last_run_ = 0;
  std::uint64_t* last_granules_ = nullptr;
  ChunkedVector<std::uint32_t> starts_;  // of each object's targets
  ChunkedVector<Target> targets_;
};

}  // namespace ftgc::detail
