// Guesses which old objects may have died with one whose count fell. It only chooses a set.
//
// A target with no other reference shares the fate of its holder, and is taken at once. Any other
// is doubtful, and is taken only while the counts of those taken exceed the edges between them. So
// the search ends with a dead cycle, and does not go on into the live heap that it points at.
// Many falls are followed side by side, so that their cache misses overlap.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "gc/backends/rounds/round_pacer.h"
#include "gc/backends/rounds/seat_set.h"

namespace ftgc::detail {

class Surroundings {
 public:
  static constexpr std::size_t kMostAtOnce = 32;

  // Each fall may cost about `reach`, in objects.
  Surroundings(SeatSet& set, std::size_t reach, pacer::FallWork& totals) noexcept;

  // Throws BadTraverse or std::bad_alloc.
  void add(std::span<Header* const> falls);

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

  template <By How>
  void consider(Lead lead);
  void push(Header* target, std::size_t fall);
  bool try_read_unusual(Lead lead);
  void prefetch_storage(Header* object) const noexcept;

  SeatSet& set_;
  std::size_t reach_;
  pacer::FallWork& totals_;
  bool has_met_storage_ = false;
  std::array<Search, kMostAtOnce> searches_;
  std::vector<Lead> seen_;
  std::vector<Lead> doubtful_;
  std::vector<std::uint8_t> taken_for_;  // the fall of each member that `add` has taken
};

}  // namespace ftgc::detail
