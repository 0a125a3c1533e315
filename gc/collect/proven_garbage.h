#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "gc/collect/finalizer_queue.h"
#include "gc/collect/sweep.h"
#include "gc/trace/collection_state.h"

namespace ftgc::detail {

// Suspects that have been proven dead while threads ran. This does for them, in slices, what a
// collection does for its garbage from the end of the exact test.
//
// There is no second pause. If host code is to see them, they are afterwards given back as old
// objects, and must be proven again.
class ProvenGarbage final : public SlicedWork {
 public:
  ProvenGarbage(PackedObjects suspects, Traits traits, bool runs_host_code,
                FinalizerQueue& finalizers) noexcept
      : garbage_(std::move(suspects)),
        traits_(traits),
        runs_host_code_(runs_host_code),
        finalizers_(finalizers) {}
  ~ProvenGarbage() override;
  ProvenGarbage(const ProvenGarbage&) = delete;
  ProvenGarbage& operator=(const ProvenGarbage&) = delete;

  [[nodiscard]] bool done() const noexcept override {
    return pass_ == Pass::sweep && (!sweep_ || sweep_->done());
  }
  std::size_t slice(Mutator& self, std::size_t most) noexcept override;

 private:
  enum class Pass : std::uint8_t {
    condemn,
    clear_cells,  // first those that are garbage themselves, whose callbacks must not run
    clear_weak_references,
    hold,
    finalize,
    give_back,
    sweep,
  };

  [[nodiscard]] bool is_needed(Pass pass) const noexcept;
  void begin_next_pass() noexcept;
  std::size_t finalize_next(std::size_t most) noexcept;

  GarbageList garbage_;
  Traits traits_;
  bool runs_host_code_;
  FinalizerQueue& finalizers_;
  Pass pass_ = Pass::condemn;
  PendingCallbacks callbacks_;
  std::optional<Sweep> sweep_;
};

}  // namespace ftgc::detail
