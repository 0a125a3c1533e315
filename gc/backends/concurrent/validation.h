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
  // The same for the scan's candidates in a card.
  void enrol_candidates(block_map::Card card) noexcept;

  // In a pause. It may be called again for suspects that were reprieved, and forgets what was read.
  void raise_barrier();

  // Returns the work done. It reaches no safepoint. Throws std::bad_alloc.
  std::size_t read_some();
  [[nodiscard]] bool has_read_all() const noexcept {
    return runs_.done() && !reader_.has_unfinished();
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

  std::size_t read_runs();
  std::size_t read_edges_and_counts();
  std::size_t recount();

  std::size_t enrolled_runs_ = 0;
  RunCursor<Suspects> runs_{CardCursor(kHoldsSuspects)};

  RacingReader reader_;
  std::int64_t counts_ = 0;
  std::int64_t internal_edges_ = 0;
  enum class Stage : std::uint8_t { raised, reading, recounting } stage_ = Stage::raised;
};

// Ends a validation, whether it held or not: the suspects of a card become old again unless they
// are validated, and are reopened for the next guess.
void acquit_card(block_map::Card card) noexcept;

}  // namespace ftgc::detail
