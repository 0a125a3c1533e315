#pragma once

#include <ftgc/detail/hash_index.h>
#include <ftgc/detail/slot_array.h>

#include <bit>
#include <cstddef>
#include <cstdint>

namespace ftgc::detail {

// How far a large Dict has got in moving to a new block, at whose end this lies. Each insertion
// or removal takes one step: first in clearing the new index, then in copying entries, and, once
// the new block has taken over, in giving back the pages of the old one.
//
// Until it takes over, the old block has the index that is searched, and the slots that own the
// references. The new slots are mere copies. Only keys that are values really move.
struct Rehash {
  static constexpr std::size_t kCellsInStep = 1024;
  static constexpr std::size_t kEntriesInStep = 64;
  // For each entry of the old capacity there are at most four cells, and one entry plus headroom.
  static_assert(4 * HashIndex::kEntriesPerHeadroom * kEntriesInStep +
                    (HashIndex::kEntriesPerHeadroom + 1) * kCellsInStep <
                kCellsInStep * kEntriesInStep);

  // Where one step put its entries. These follow the Rehash.
  struct Step {
    std::uint64_t kept;  // a bit for each entry that was not erased
    std::size_t first;
  };

  // `old_limit` is a multiple of kEntriesInStep.
  static constexpr std::size_t bytes_for(std::size_t old_limit) noexcept {
    return sizeof(Rehash) + old_limit / kEntriesInStep * sizeof(Step);
  }

  Step& step_of(std::size_t entry) noexcept {
    return reinterpret_cast<Step*>(this + 1)[entry / kEntriesInStep];
  }
  static std::uint64_t bit_of(std::size_t entry) noexcept {
    return std::uint64_t{1} << (entry % kEntriesInStep);
  }
  // The new number of an entry below `passed` that is not erased.
  std::size_t place_of(std::size_t entry) noexcept {
    const Step& step = step_of(entry);
    return step.first + static_cast<std::size_t>(std::popcount(step.kept & (bit_of(entry) - 1)));
  }

  SlotBlock* other;         // owned: the new block until it has taken over, and then the old one
  HashIndex index;          // of the new block
  std::uint64_t clearings;  // count_clearings at the start
  std::size_t cleared_cells = 0;
  std::size_t passed = 0;  // old entries; 0 again once the new block has taken over
  std::size_t kept = 0;    // new entries
  bool has_taken_over = false;
};

}  // namespace ftgc::detail
