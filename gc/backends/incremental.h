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

#include "gc/backends/list_backend.h"
#include "gc/heap/object_vector.h"

namespace ftgc::detail {

class IncrementalBackend final : public ListBackend {
 public:
  using ListBackend::ListBackend;

  [[nodiscard]] Space survivor_space() const noexcept override { return visited_; }
  CollectResult collect(Mutator& self, int generation, Reason reason) noexcept override;

 private:
  enum class Stage : std::uint8_t { between_passes, marking, testing };

  // What one increment may do, and has done.
  struct Increment {
    [[nodiscard]] double credit_left() const noexcept {
      return credit - marking_work - closure_work();
    }
    [[nodiscard]] double closure_work() const noexcept {
      return member_work + static_cast<double>(pacer::excess(edge_work, pacer::kFreeEdgeWork));
    }

    double credit;           // in old objects; it is negative after a large closure
    std::size_t most_young;  // further young objects are left for later
    double marking_work = 0;
    double member_work = 0;
    std::size_t edge_work =
        0;  // of wide members, so that a huge table is not read in pass after pass
    std::size_t young_survivors = 0;
    ObjectVector weak_targets{};  // the old ones among its members
  };

  CollectResult take_step(Mutator& self) noexcept override;
  void carry_out(Mutator& self, const pacer::Action& action) noexcept override;

  CollectResult collect_increment(Mutator& self, Reason reason, Increment increment) noexcept;
  void begin_pass(Ledger& ledger) noexcept;
  void mark_slice(Ledger& ledger, Increment& increment);
  void test_increment(CollectionState& state, Increment& increment);
  bool add_closure_of_front(ListSet& set, ObjectList& from, Increment& increment);

  Space pending_ = Space::middle;
  Space visited_ = Space::old;
  Stage stage_ = Stage::between_passes;
  std::size_t marked_ = 0;
};

}  // namespace ftgc::detail
