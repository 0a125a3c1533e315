#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "gc/collect/doomed_cells.h"
#include "gc/collect/finalizer_queue.h"
#include "gc/collect/sweep.h"
#include "gc/trace/collection_state.h"

namespace ftgc::detail {

// Suspects that have been proven dead while threads ran. This does for them, in slices, what a
// collection does for its garbage from the end of the exact test.
//
// Host code and young collections run between slices, and must never meet garbage of which only a
// part is ready. So it stays labelled as proven suspects, to which no reference can be taken, until
// all its weak references are cleared and all of it is held. Then it goes one of two ways:
//
// - If no host code is to see it, it is condemned and swept.
// - Otherwise it is reprieved, all at once, and is finalized as live objects are. No second
//   pause follows: once it is let go, it must be proven again.
class ProvenGarbage final : public SlicedWork {
 public:
  // In the pause that confirmed the proof. If it throws, `suspects` is as it was.
  ProvenGarbage(Mutator& self, PackedObjects&& suspects, Traits traits, bool runs_host_code,
                FinalizerQueue& finalizers);
  ~ProvenGarbage() override;
  ProvenGarbage(const ProvenGarbage&) = delete;
  ProvenGarbage& operator=(const ProvenGarbage&) = delete;

  [[nodiscard]] bool done() const noexcept override { return sweep_ && sweep_->done(); }
  std::size_t slice(Mutator& self, std::size_t most) noexcept override;

 private:
  enum class Pass : std::uint8_t {
    begin,
    clear_cells,  // first those that are garbage themselves, whose callbacks must not run
    clear_weak_references,
    hold,
    condemn,
    finalize,
    sweep,
  };

  [[nodiscard]] bool is_needed(Pass pass) const noexcept;
  void begin_next_pass(Mutator& self) noexcept;
  void reprieve(Mutator& self) noexcept;
  std::size_t clear_weak_references_to_next(Mutator& self, std::size_t most) noexcept;
  std::size_t finalize_next(Mutator& self, std::size_t most) noexcept;

  GarbageList garbage_;
  // For the reprieve, since a finalizer may untrack an object, which a packed list would then lose.
  std::vector<Header*> held_;
  Traits traits_;
  bool runs_host_code_;
  FinalizerQueue& finalizers_;
  Pass pass_ = Pass::begin;
  DoomedCells doomed_cells_;
  PendingCallbacks callbacks_;
  std::optional<Sweep> sweep_;
};

}  // namespace ftgc::detail
