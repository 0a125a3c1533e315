#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "gc/backends/concurrent/edge_table.h"
#include "gc/backends/concurrent/heap_reader.h"
#include "threads/futex.h"

namespace ftgc::detail {

// The stage of the scan that gives each open object its count, less the edges seen to it.
//
// Hand-traversed objects wait until there are enough for a short pause. That pause only copies
// their counts and edges, which are tallied, and put in the table, once threads are running again.
class Tallying {
 public:
  explicit Tallying(EdgeTable& table) noexcept : table_(table) {}

  [[nodiscard]] bool done() const noexcept {
    return runs_.done() && !reader_.has_unfinished() && waiting_.empty();
  }
  [[nodiscard]] bool needs_pause() const noexcept {
    return copies_.empty() && !waiting_.empty() && (runs_.done() || waiting_.size() >= in_a_pause_);
  }

  // Both throw std::bad_alloc. The first returns the work done, and must not be called when a pause
  // is needed. The second may also throw BadTraverse, after which it goes on past that object.
  std::size_t step();
  void read_in_pause(Clock::duration length);

 private:
  // Of one waiting object.
  struct Copy {
    std::int32_t count;
    std::uint32_t edges;
  };

  struct OpenObjects : PrefetchesRuns {
    block_map::Run operator()(block_map::Card card, std::size_t index) const noexcept {
      return block_map::run_where(block_map::run_of(card, index, tag_of(Space::old)),
                                  ScanWord::kIsOpen);
    }
  };

  std::size_t tally_runs();
  std::size_t tally_copies();

  EdgeTable& table_;
  RunCursor<OpenObjects> runs_{kHoldsUnfrozen};

  EdgeReader reader_;

  std::vector<Header*> waiting_;  // in order of address
  std::vector<Copy> copies_;      // of the first of those
  std::vector<Header*> targets_;
  std::size_t copies_tallied_ = 0;
  std::size_t targets_tallied_ = 0;
  std::size_t in_a_pause_ = 1024;
};

}  // namespace ftgc::detail
