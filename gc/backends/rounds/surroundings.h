// Guesses which old objects may have died with one whose count fell, and tallies them as it goes,
// so that the exact test need not read them again.
//
// A target with no other reference shares the fate of its holder, and is taken at once. Any other
// is doubtful, and is taken only while the counts of those taken exceed the edges between them. So
// the search ends with a dead cycle, and does not go on into the live heap that it points at.
// Many falls are followed side by side, so that their cache misses overlap.
//
// Whatever is taken, a tally starts as the member's count, and each edge of a member becomes one
// lead, which takes one off at most once.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "gc/backends/rounds/seat_set.h"
#include "gc/pacer/measurements.h"
#include "gc/support/reserved_list.h"

namespace ftgc::detail {

class Surroundings {
 public:
  static constexpr std::size_t kMostAtOnce = 32;

  // Each fall may cost about `reach`, in objects.
  Surroundings(SeatSet& set, std::size_t reach, pacer::SearchCost& totals) noexcept;

  // Throws BadTraverse or std::bad_alloc.
  void add(std::span<Header* const> falls);
  // After the last: takes off the edges that were passed over, to objects that have joined since.
  // Returns the traits of all that were taken.
  Traits finish() noexcept;

 private:
  struct Lead {
    Header* object;
    std::size_t fall;
  };
  struct Search {
    std::int64_t unexplained = 0;  // references to its objects, less the edges seen to them
    std::size_t work = 0;
    bool is_cut_short = false;
  };
  enum class By : std::uint8_t { fall, edge, doubtful_edge };

  // Moves from `leads` to the set, or to the lists below.
  template <By How>
  void follow(std::span<const Lead> leads);
  // Gives its tally, or nothing if it has too many edges.
  std::optional<std::int64_t> try_read_unusual(Lead lead, std::int64_t seen);
  void prefetch_storage(std::span<const Lead> leads) const noexcept;

  SeatSet& set_;
  std::size_t reach_;
  pacer::SearchCost& totals_;
  Traits traits_;
  bool has_met_storage_ = false;
  std::array<Search, kMostAtOnce> searches_;
  ReservedList<Lead> level_;  // that is being followed
  ReservedList<Lead> next_level_;
  std::vector<Lead> doubtful_;
  std::vector<const Header*> passed_over_;
  ReservedList<std::uint8_t> taken_for_;  // the fall of each member that `add` has taken
};

}  // namespace ftgc::detail
