#pragma once

#include "gc/collect/backend.h"
#include "gc/collect/collection.h"
#include "gc/trace/vector_set.h"

namespace ftgc::detail {

using ListSet = VectorSet<ListMarks>;

// What the single-lock modes share.
class ListBackend : public Backend {
 public:
  explicit ListBackend(Services& services) noexcept;

  [[nodiscard]] Pausing pausing() const noexcept final { return Pausing::throughout; }
  [[nodiscard]] std::size_t young_limit() const noexcept final;
  void retest(CollectionState& state) final;
  void for_each(VisitObject visit) const final;
  void track_acyclic(Ledger& ledger, bool all) noexcept final;
  void freeze(Ledger& ledger) noexcept final;
  void unfreeze(Ledger& ledger) noexcept final;
  void untrack_all(Ledger& ledger) noexcept final;
  void audit(std::vector<std::string>& faults) const final;

 protected:
  static ObjectList& list(Space space) noexcept { return object_lists[index_of(space)]; }
  // Tests the lists from `oldest` down to the young one. With `old` it tests the gray and watched
  // ones too.
  static void test_lists(CollectionState& state, Space oldest, Space survivors);
  // Whether automatic collections keep finding nothing, for a host that has left the pacing to us.
  [[nodiscard]] bool tests_in_vain() const noexcept {
    return fruitless_.load(relaxed) >= kFewestInVain && settings().has_default_thresholds();
  }
  // As run_collection.
  Outcome run(Mutator& self, const Plan& plan,
              absl::FunctionRef<void(CollectionState&)> test) noexcept;

  // So many deaths are remembered as room for new objects. Any more would leave the garbage after
  // one large death for too long.
  static constexpr std::size_t kMostPlaces = 65'536;

 private:
  static constexpr std::uint64_t kFewestInVain = 8;

  // How far the young count may pass its threshold. To get there makes waiting much rarer.
  [[nodiscard]] virtual std::size_t most_excused() const noexcept { return SIZE_MAX; }

  // Relaxed: they only steer pacing.
  Atomic<std::uint64_t> enough_in_vain_{kFewestInVain};
  Atomic<std::uint64_t> fruitless_;             // automatic collections in a row
  mutable Atomic<std::size_t> places_for_all_;  // tracked objects that there is room for
};

}  // namespace ftgc::detail
