#pragma once

#include <optional>

#include "gc/collect/backend.h"
#include "gc/collect/collection.h"

namespace ftgc::detail {

// What the free-threaded modes share.
class MapBackend : public Backend {
 public:
  using Backend::Backend;

  void retest(CollectionState& state) final;
  void for_each(VisitObject visit) const final;
  void track_acyclic(Ledger& ledger, bool all) noexcept final;
  void note_new_acyclic() noexcept final { acyclic_after_ = 0; }
  void freeze(Ledger& ledger) noexcept final;
  void unfreeze(Ledger& ledger) noexcept final;
  void untrack_all(Ledger& ledger) noexcept override;
  void audit(std::vector<std::string>& faults) const final;

 protected:
  static void test_whole_heap(CollectionState& state);
  static void test_young(CollectionState& state);

 private:
  std::optional<block_map::Card> acyclic_after_;  // the card after which there may be such objects
};

}  // namespace ftgc::detail
