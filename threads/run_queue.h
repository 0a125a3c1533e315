// Lets only as many threads allocate hard at once as there are cores.
//
// With many more, the system often takes the core from a thread that a pause or a collection needs.
// The rest then wait for it, wake together, and take its core again. So once more threads wait for
// the collector than there are cores, each needs one of that many *slots* to go on. Those that have
// none sleep here, at a safepoint, and take turns in order.
//
// A thread may block while it has a slot, and tells nobody. The first in the queue takes such a
// slot over. If that happens often, the cores are not busy after all, and every thread is let go.
#pragma once

#include <absl/functional/function_ref.h>

#include <array>
#include <cstdint>
#include <span>

#include "threads/thread_record.h"

namespace ftgc::detail {

// No thread's safety depends on it, so every access is relaxed but those that Signal needs.
class RunQueue {
 public:
  // Around a wait for the collector, through which a thread keeps its slot.
  class Waiter {
   public:
    explicit Waiter(const ThreadRecord& self) noexcept;
    ~Waiter();
    Waiter(const Waiter&) = delete;
    Waiter& operator=(const Waiter&) = delete;

   private:
    const ThreadRecord& self_;
  };

  [[nodiscard]] bool is_in_use() const noexcept { return is_in_use_.load(relaxed); }
  // Shows that the thread is still running. False if it has no slot, or its turn is over.
  bool try_keep_slot(const ThreadRecord& self) noexcept;
  // These two are for a thread that is out, since the one that they wake may take its core.
  // A holder that is silent while `is_collecting` may be at work on the collection.
  void await_slot(const ThreadRecord& self, absl::FunctionRef<bool()> is_collecting) noexcept;
  void give_up_slot(const ThreadRecord& self) noexcept;

  void reset_in_child() noexcept;

 private:
  // The times leave out pauses.
  struct alignas(64) Slot {
    Atomic<const ThreadRecord*> holder;
    Atomic<Clock::time_point> taken;
    Atomic<Clock::time_point> last_seen;
  };

  [[nodiscard]] std::span<Slot> slots() noexcept;
  [[nodiscard]] Slot* find_slot(absl::FunctionRef<bool(const Slot&)> wanted) noexcept;
  [[nodiscard]] Slot* slot_of(const ThreadRecord* holder) noexcept;
  [[nodiscard]] Signal& signal_for(std::uint64_t ticket) noexcept {
    return signals_[ticket % signals_.size()];
  }
  void start_if_rested() noexcept;
  void set_last_seen(const ThreadRecord& self, Clock::time_point time) noexcept;
  bool try_take_slot(const ThreadRecord& self, absl::FunctionRef<bool()> is_collecting) noexcept;

  std::array<Slot, 256> slots_;
  Atomic<bool> is_in_use_;
  Atomic<Clock::time_point> unused_until_;
  alignas(64) Atomic<unsigned> waiters_;
  Atomic<std::uint64_t> next_ticket_;
  Atomic<std::uint64_t> first_ticket_;  // only its holder changes it, and `credit_`
  Atomic<int> credit_;
  std::array<Signal, 128> signals_;
};
inline constinit RunQueue run_queue;

}  // namespace ftgc::detail
