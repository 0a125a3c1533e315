// Validation shows that a set of old objects is dead, while threads run. Its steps are to enrol
// them, raise the barrier, read them and confirm. These are the two tests of Bacon and Rajan's
// Recycler: the sum is its sigma test, and the barrier stands in for its delta test.
//
// The members, the *suspects*, are fixed before the barrier goes up. The reading adds up their
// counts, and takes one off for each edge from a suspect to a suspect. If the barrier is still up
// in the confirming pause, then no count has risen since it was read, and every edge that was read
// is still where it was, and so holds a reference of its own. A sum of zero then leaves no
// reference for anything outside the set.
//
// A count that an evicted thread had begun passes no barrier. If it lands after that count was
// read, its reference may go into an edge that is then taken off. So if such a thread has come
// back, the counts are read again after all the edges.
//
// Custom-traced objects cannot take part: swapping two std::vectors moves edges past any barrier.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "gc/backends/concurrent/heap_reader.h"
#include "gc/heap/object_vector.h"
#include "gc/trace/collection_state.h"

namespace ftgc::detail {

class Validation {
 public:
  // Makes it a suspect if it is an old object. It may be any address.
  void enrol(Header* guess) noexcept;
  // The same for the scan's candidates in a card, on any thread. Returns at least the number of
  // runs that they lie in.
  static std::size_t enrol_candidates(block_map::Card card) noexcept;
  void expect_runs(std::size_t runs) noexcept { enrolled_runs_ += runs; }

  // In a pause. It may be called again for suspects that were reprieved, and forgets what was read.
  void raise_barrier();

  // Returns the work done. It reaches no safepoint. Throws std::bad_alloc.
  std::size_t read_some(Assists& assists, std::size_t budget);
  [[nodiscard]] bool has_read_all() const noexcept {
    return dealer_.done() && std::ranges::all_of(partitions_, &Partition::done);
  }
  // Final once false. True can be trusted only in a pause, after all has been read.
  [[nodiscard]] bool holds() const noexcept {
    return heap_mode.watching.load(relaxed) && (!has_read_all() || counts_ == internal_edges_);
  }

  // What the reading found.
  PackedObjects suspects;
  Traits traits;
  ObjectVector with_legacy_finalizers;

 private:
  struct Suspects : PrefetchesRuns {
    block_map::Run operator()(block_map::Card card, std::size_t index) const noexcept {
      return block_map::run_of(card, index, tag_of(kSuspect));
    }
  };

  // What one thread finds in a slice. It is taken over at the end of that.
  struct Findings {
    std::int64_t counts = 0;
    std::int64_t internal_edges = 0;
    Traits traits;
  };
  struct alignas(64) Partition {
    [[nodiscard]] bool done() const noexcept { return runs.done() && !reader.has_unfinished(); }
    std::size_t read_edges_and_counts();
    std::size_t read_runs();
    std::size_t recount();

    RunCursor<Suspects> runs;
    RacingReader reader;
    Findings found;
    std::vector<block_map::Run> runs_read;
    ObjectVector with_legacy_finalizers;
  };

  void take_over(Partition& partition);

  std::array<Partition, kPartitions> partitions_;
  CardDealer dealer_;
  std::size_t enrolled_runs_ = 0;
  std::int64_t counts_ = 0;
  std::int64_t internal_edges_ = 0;
  enum class Stage : std::uint8_t { raised, reading, recounting } stage_ = Stage::raised;
};

// Ends a validation, whether it held or not: the suspects of a card become old again unless they
// are validated, and are reopened for the next guess.
void acquit_card(block_map::Card card) noexcept;

}  // namespace ftgc::detail
