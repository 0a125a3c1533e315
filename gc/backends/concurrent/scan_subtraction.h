#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "gc/backends/concurrent/assists.h"
#include "gc/backends/concurrent/edge_table.h"
#include "gc/backends/concurrent/far_edges.h"
#include "gc/backends/concurrent/heap_reader.h"
#include "gc/heap/object_vector.h"
#include "gc/support/reserved_list.h"
#include "threads/system/futex.h"

namespace ftgc::detail {

// The stage of the scan that gives each open object its count, less the edges seen to it.
//
// Custom-traced objects wait until there are enough for a short pause. That pause only copies
// their counts and edges, which are subtracted, and put in the table, once threads are running
// again.
class ScanSubtraction {
 public:
  ScanSubtraction(EdgeTable& table, FarEdges& far_edges) noexcept
      : table_(table), far_edges_(far_edges) {
    dealer_.restart();
  }

  [[nodiscard]] bool done() const noexcept {
    return has_read_all() && distant_.empty() && waiting_.empty();
  }
  [[nodiscard]] bool needs_pause() const noexcept {
    return copies_.empty() && !waiting_.empty() &&
           (waiting_.size() >= kMostWaiting || has_read_all());
  }

  // Of weak dictionaries.
  [[nodiscard]] bool has_met_entries() const noexcept {
    return std::ranges::any_of(partitions_, &Partition::has_met_entries);
  }

  // Both throw std::bad_alloc. The first returns the work done, and must not be called when a pause
  // is needed. The second may also throw BadTraverse, after which it goes on past that object.
  std::size_t step(Assists& assists, std::size_t budget);
  void read_in_pause(Clock::duration length);

 private:
  // With more, they would fall out of the cache before their pause.
  static constexpr std::size_t kMostWaiting = 8192;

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

  // It writes only the gc_refs in its own stretch, so that no update is lost. The rest of what it
  // finds is taken over at the end of the slice.
  struct alignas(64) Partition {
    [[nodiscard]] bool done() const noexcept { return runs.done() && !reader.has_unfinished(); }

    AddressRange stretch{};
    RunCursor<OpenObjects> runs;
    RacingReader reader;
    std::array<ReadEdge, kTargetsAtOnce> storage;  // not on the stack, which may be a small fiber's
    ReservedList<ReadEdge> distant;
    ReservedList<ReadEdge> far;  // within the stretch, and subtracted
    ObjectVector waiting;
    bool has_met_entries = false;
  };

  [[nodiscard]] bool has_read_all() const noexcept {
    return dealer_.done() && std::ranges::all_of(partitions_, &Partition::done);
  }
  std::size_t read_slice(Assists& assists, std::size_t budget);
  std::size_t read_in(Partition& partition);
  std::size_t subtract_distant() noexcept;
  std::size_t subtract_copies();

  std::array<Partition, kPartitions> partitions_;
  EdgeTable& table_;
  FarEdges& far_edges_;
  CardDealer dealer_;
  ReadEdges distant_;  // that lead out of the stretch in which they were read

  ObjectVector waiting_;      // in whole runs
  std::vector<Copy> copies_;  // of the first of those
  ObjectVector targets_;
  std::size_t copies_done_ = 0;
  std::size_t targets_done_ = 0;
};

}  // namespace ftgc::detail
