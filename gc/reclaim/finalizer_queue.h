#pragma once

#include <cstddef>
#include <mutex>
#include <span>

#include "gc/heap/object_vector.h"
#include "gc/mutator/mutator.h"
#include "gc/mutator/weak_table.h"

namespace ftgc::detail {

// Finalizers and weak callbacks that wait for `finalizer_thread`, with the garbage that must stay
// intact until they have run.
class FinalizerQueue {
 public:
  // False if another thread is chosen already.
  bool choose(Mutator& thread) noexcept;
  void unchoose() noexcept;
  [[nodiscard]] static bool is_for_another_thread(const Mutator& self) noexcept {
    const Mutator* chosen = finalizer_thread.load();
    return chosen != nullptr && chosen != &self;
  }

  // Takes the callbacks, even if it throws. It retains each object of `garbage` that is joined, by
  // edges in either direction, to one that has a finalizer to run or is among the first `watched`.
  void add(std::span<Header* const> garbage, std::size_t watched, PendingCallbacks& callbacks);
  // The same for one object, whatever it is joined to. Without memory, a later collection finds it.
  void try_add(Header* object, PendingCallbacks& callbacks) noexcept;
  // Says how many ran.
  std::size_t run(Mutator& self) noexcept;

  // About how much of the heap is waiting.
  [[nodiscard]] std::size_t bytes() const noexcept { return bytes_.load(); }
  // For another thread: waits while that is more than `allowance`. The chosen thread may be waiting
  // for this very one, so if it does nothing for `patience`, this is reported and given up.
  void await_room(std::size_t allowance, Clock::duration patience) noexcept;
  [[nodiscard]] bool is_awaited() const noexcept { return awaited_.load(); }
  // Has `chosen` run what is waiting at its next safepoint, however little that is.
  void hurry(Mutator& chosen) noexcept;

 private:
  void note_progress() noexcept;

  std::mutex mutex_;  // taken only by threads that a pause waits for, and never across a safepoint
  ObjectVector objects_;
  PendingCallbacks callbacks_;
  std::size_t untaken_bytes_ = 0;

  Atomic<bool> awaited_;  // from `hurry` until the next run
  Atomic<std::size_t> bytes_;
  Atomic<std::size_t> tolerated_;  // SIZE_MAX from a wait that was given up until the next run
  Atomic<std::uint64_t> progress_;
  Signal shrunk_;
};

}  // namespace ftgc::detail
