// The sweep of a large body of plain garbage, in which the threads that outrun the collector join.
//
// The garbage comes in *parts*, each a Sweep by the direct method, which one thread has at a time.
// That method tells an edge inside the garbage by its target's label, which goes with the target.
// So a part that has forgotten its edges waits until all have, and only then destroys anything.
// From there on the parts have nothing in common, like the garbage of two helpers.
#pragma once

#include <cstddef>
#include <list>

#include "gc/reclaim/budget.h"
#include "gc/reclaim/sweep.h"
#include "threads/spin_lock.h"

namespace ftgc::detail {

class SharedSweep {
 public:
  using Parts = std::list<Sweep>;

  // None of them has begun.
  void add(Parts parts) noexcept;
  // Whether any work is left, apart from the destroying that threads have in hand.
  [[nodiscard]] bool any() const noexcept { return any_.load(relaxed); }

  // With the collection lock or a permit. Goes on until the budget is spent or no part is free, and
  // answers pauses meanwhile. False if it found none at all.
  bool advance(Mutator& self, Budget& budget) noexcept;

 private:
  // One part, or none.
  Parts take() noexcept;
  void give_back(Parts part, bool was_forgetting) noexcept;
  void update_any() noexcept;

  // It orders one thread's work on a part before the next's, and all forgetting before any death.
  SpinLock lock_;
  Parts free_;
  Parts waiting_;                // for the others to forget their edges
  std::size_t unforgotten_ = 0;  // parts, whether free or in hand
  Atomic<bool> any_;             // relaxed: it is written under the lock, and only steers
};

}  // namespace ftgc::detail
