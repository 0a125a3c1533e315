// CPython's incremental collector. Old objects are pending or visited. A pass begins by swapping
// the two labels, then marks what the roots reach as visited, a slice at a time, and then tests the
// pending objects in increments. Each increment is closed over the pending objects that it reaches,
// so that it holds every cycle that it touches.
//
// Marking only relabels, so the pending and young lists may hold visited objects, which move to
// their own list as increments come to them. Marked objects whose edges are unread wait on the gray
// list, where they can still die. Marking needs no barrier: it only decides what is tested.
//
// Old garbage whose death would run a weak callback waits on the watched list for the last
// increment of the pass. By then the weak reference has gone if it was garbage too, or is in that
// increment.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "gc/backends/list_backend.h"

namespace ftgc::detail {

class IncrementalBackend final : public ListBackend {
 public:
  using ListBackend::ListBackend;

  [[nodiscard]] Space survivor_space() const noexcept override { return visited_; }
  CollectResult collect(Mutator& self, int generation, Reason reason) noexcept override;

 private:
  enum class Stage : std::uint8_t { between_passes, marking, testing };

  [[nodiscard]] pacer::Goals goals() const noexcept override;
  [[nodiscard]] std::size_t most_excused() const noexcept override { return kMostPlaces; }
  CollectResult take_step(Mutator& self) noexcept override;
  void collect_due(Mutator& self) noexcept override;

  std::size_t growth_to_pay_for(std::size_t young) noexcept;
  bool try_promote_untested(Ledger& ledger, std::size_t young, std::size_t growth) noexcept;
  // Spends the credit on old objects. Young ones past `most_young` are left for later.
  Outcome collect_increment(Mutator& self, Reason reason, std::size_t most_young) noexcept;
  void begin_pass(Ledger& ledger) noexcept;
  void mark_slice(Ledger& ledger);
  void test_increment(CollectionState& state, std::size_t most_young);
  bool add_closure_of_front(ListSet& set, ObjectList& from);

  Space pending_ = Space::middle;
  Space visited_ = Space::old;
  Stage stage_ = Stage::between_passes;
  double credit_ = 0;  // old objects that may be handled now; negative after a large closure
  std::vector<Header*> weak_targets_;  // the old ones in this increment
  std::size_t marked_ = 0;
  std::size_t young_survivors_ = 0;      // of the last increment
  std::size_t old_after_increment_ = 0;  // 0 if the last collection was not an automatic increment
  std::size_t free_places_ = 0;
  unsigned untested_in_a_row_ = 0;
};

}  // namespace ftgc::detail
