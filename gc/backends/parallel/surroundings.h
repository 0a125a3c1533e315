// Guesses which old objects may have died with one whose count dropped, and counts their gc_refs as
// it goes, so that trial deletion need not read them again.
//
// A target with no other reference shares the fate of its holder, and is taken at once. Any other
// is doubtful, and is taken only while the counts of those taken exceed the edges between them. So
// the search ends with a dead cycle, and does not go on into the live heap that it points at.
// Many candidate roots are followed side by side, so that their cache misses overlap.
//
// Whatever is taken, a member's gc_refs starts as its count, and each edge of a member becomes one
// work item, which takes one off at most once.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "gc/backends/parallel/worker_set.h"
#include "gc/pacer/measurements.h"
#include "gc/support/reserved_list.h"

namespace ftgc::detail {

class Surroundings {
 public:
  static constexpr std::size_t kMostAtOnce = 32;

  // Each candidate root may cost about `reach`, in objects.
  Surroundings(WorkerSet& set, std::size_t reach, pacer::SearchCost& totals) noexcept;

  // Throws BadTraverse or std::bad_alloc.
  void add(std::span<Header* const> candidate_roots);
  // After the last: takes off the edges that were passed over, to objects that have joined since.
  // Returns the traits of all that were taken.
  Traits finish() noexcept;

 private:
  struct WorkItem {
    Header* object;
    std::size_t candidate_root;
  };
  struct Search {
    std::int64_t unexplained = 0;  // references to its objects, less the edges seen to them
    std::size_t work = 0;
    bool is_cut_short = false;
  };
  enum class By : std::uint8_t { candidate_root, edge, doubtful_edge };

  // Moves from `items` to the set, or to the lists below.
  template <By How>
  void follow(std::span<const WorkItem> items);
  // Gives its gc_refs, or nothing if it has too many edges.
  std::optional<std::int64_t> try_read_unusual(WorkItem item, std::int64_t seen);
  void prefetch_storage(std::span<const WorkItem> items) const noexcept;

  WorkerSet& set_;
  std::size_t reach_;
  pacer::SearchCost& totals_;
  Traits traits_;
  bool has_met_storage_ = false;
  std::array<Search, kMostAtOnce> searches_;
  ReservedList<WorkItem> level_;  // that is being followed
  ReservedList<WorkItem> next_level_;
  std::vector<WorkItem> doubtful_;
  std::vector<const Header*> passed_over_;
  ReservedList<std::uint8_t> taken_for_;  // the candidate root of each member that `add` has taken
};

}  // namespace ftgc::detail
