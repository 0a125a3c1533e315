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
};

}  // namespace ftgc::detail
