// One collection, in any mode.
//
// First pause   The backend chooses a set, and trial deletion condemns
//               its garbage. What a legacy finalizer could reach is spared.
// Finalize      With other threads running, a Reclaimer clears the weak references to the rest, and
//               runs weak callbacks and finalizers.
// Second pause  If any did run, trial deletion is repeated on the condemned objects alone. Those
//               that were resurrected are spared.
// Destroy       With other threads running, the Reclaimer clears edges and destroys the objects.
//
// No host code but `traverse` runs in a pause. If a step fails, every condemned object is spared.
#pragma once

#include <absl/functional/function_ref.h>

#include <cstddef>
#include <cstdint>
#include <functional>

#include "gc/collect/backend.h"

namespace ftgc::detail {

struct Plan {
  CollectionEvent::Kind kind;
  Reason reason;
  int generation;
  pacer::Slice slice{};  // of its destruction; the rest is postponed
  // For a parallel collection: what comes just before its first pause, with no host code between
  // them.
  std::function<void()> before_pause{};

  // Whether it is all or a part of a pass over the whole heap.
  [[nodiscard]] bool is_of_a_pass() const noexcept {
    return kind != CollectionEvent::Kind::young && kind != CollectionEvent::Kind::middle &&
           !before_pause;
  }
};

struct Outcome {
  CollectResult result;
  pacer::Report report;  // for the caller to add to, and to give to Backend::learn
};

// `test` is called in the first pause, to build a set and run trial deletion on it. The caller has
// the collection lock.
Outcome run_collection(Mutator& self, Backend& backend, const Plan& plan,
                       absl::FunctionRef<void(CollectionState&)> test) noexcept;

// The same, for a caller that has nothing to add to the report.
inline CollectResult collect_once(Mutator& self, Backend& backend, const Plan& plan,
                                  absl::FunctionRef<void(CollectionState&)> test) noexcept {
  const Outcome outcome = run_collection(self, backend, plan, test);
  backend.learn(outcome.report);
  return outcome.result;
}

}  // namespace ftgc::detail
