// What becomes of garbage, whichever way it was found. It goes through these passes, each a slice
// at a time, while other threads run:
//
// 1. Silence. Weak references that are garbage too are cleared, so their callbacks never run.
// 2. Clear the weak references to the garbage. Until then its label keeps them from giving it.
// 3. Hold. The collector takes a reference to each object, unless all can simply be freed.
// 4. Finalize. Weak callbacks and then finalizers run, and see intact objects.
// 5. If any did, they may have resurrected something, so the garbage needs a second verdict.
// 6. Sweep. Edges are cleared and the objects destroyed. Validated garbage that only its
//    destructors will see is divided instead, and goes to a SharedSweep.
#pragma once

#include <cstddef>
#include <cstdint>
#include <exception>
#include <optional>

#include "gc/heap/object_vector.h"
#include "gc/reclaim/budget.h"
#include "gc/reclaim/doomed_cells.h"
#include "gc/reclaim/finalizer_queue.h"
#include "gc/reclaim/shared_sweep.h"
#include "gc/reclaim/sweep.h"
#include "gc/trace/collection_state.h"

namespace ftgc::detail {

struct Garbage {
  enum class Verdict : std::uint8_t {
    // A test has condemned it in a pause. Its second verdict is a test in another pause.
    tested,
    retested,
    // The same, by a helper, which keeps only what no host code but destructors will see.
    tested_by_helper,
    // Validation found it dead while threads ran. It is still labelled as suspects, to which no
    // reference can be taken. If host code is to see it, it becomes old again all at once, and is
    // finalized as live objects are. It must then be validated a second time.
    validated,
    // These are references that the host has handed over, to objects that need not be garbage.
    dropped,
  };

  Verdict verdict;
  GarbageList objects;
  Traits traits{};
  Space survivors = Space::old;  // where an object goes that a destructor saves
  // The test covered every object, so no weak reference outside the garbage is garbage too.
  bool is_all = false;
  bool must_be_held = false;         // though it could simply be freed
  bool edges_are_forgotten = false;  // by forget_internal_edges
};

// Any holder of the collection lock may resume one. A helper runs its own with a permit.
class Reclaimer {
 public:
  // If the garbage is validated, this is in the pause that confirmed it, and may throw
  // std::bad_alloc.
  Reclaimer(Mutator& self, Garbage&& garbage, FinalizerQueue* finalizers = nullptr,
            SharedSweep* shared = nullptr);

  // Whether validated garbage with those traits will be shown to host code.
  static bool may_run_host_code(const Traits& traits) noexcept;

  // Goes on until it is done or the budget is spent, and answers pauses meanwhile.
  void advance(Mutator& self, Budget& budget) noexcept;
  [[nodiscard]] bool done() const noexcept { return sweep_ && sweep_->done(); }

  // The rest of these are for tested garbage, and for the collection that found it.
  // Whether it needs nothing but a sweep.
  [[nodiscard]] bool is_prepared() const noexcept { return pass_ >= Pass::let_go; }
  // Goes on until it is prepared, or awaits its second test.
  void prepare(Mutator& self) noexcept;
  [[nodiscard]] bool awaits_retest() const noexcept { return pass_ == Pass::retest; }
  // Throws what kept its finalizers from being handed to the FinalizerThread, if anything did.
  void check_hand_over() const;
  // Between these two the state has the garbage, which is held, and may make survivors of any of
  // it.
  void lend_to(CollectionState& state) noexcept;
  void take_back_from(Mutator& self, CollectionState& state) noexcept;

  // In the child of a fork, which never finishes the work of a thread that it lacks.
  void abandon() noexcept;

 private:
  using Verdict = Garbage::Verdict;
  enum class Pass : std::uint8_t {
    begin,
    silence,
    clear_weak_references,
    hold,
    condemn,
    finalize,
    retest,
    let_go,  // of what is no garbage: late callbacks, unlinked entries and survivors
    divide,
    sweep,
  };

  [[nodiscard]] bool looks_for_doomed_cells() const noexcept;
  [[nodiscard]] bool is_needed(Pass pass) const noexcept;
  void begin_next_pass(Mutator& self) noexcept;
  void begin_sweep() noexcept;
  void reprieve(Mutator& self) noexcept;

  // Each does a slice of about `most` objects, and returns how much.
  std::size_t slice(Mutator& self, std::size_t most) noexcept;
  std::size_t silence(std::size_t most) noexcept;
  std::size_t clear_weak_references_to_next(std::size_t most) noexcept;
  std::size_t hold(std::size_t most) noexcept;
  std::size_t finalize(Mutator& self, std::size_t most) noexcept;
  std::size_t hand_over(std::size_t most) noexcept;
  std::size_t let_go(Mutator& self, std::size_t most) noexcept;
  std::size_t divide(Mutator& self) noexcept;

  Garbage garbage_;
  FinalizerQueue* finalizers_;
  SharedSweep* shared_;
  Pass pass_ = Pass::begin;
  bool runs_host_code_ = false;
  bool is_held_ = false;
  DoomedCells doomed_cells_;
  PendingCallbacks callbacks_;
  UnlinkedEntries entries_;
  std::size_t cleared_ = 0;  // objects whose weak references are
  std::size_t watched_ = 0;  // those that had callbacks, which come first in a tested list
  // A finalizer may untrack a reprieved object, which a packed list would then lose.
  ObjectVector reprieved_;
  std::exception_ptr hand_over_failure_;
  SharedSweep::Parts parts_;
  std::optional<Sweep> sweep_;
};

}  // namespace ftgc::detail
