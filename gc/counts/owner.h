// Owners and their merge queues.
//
// ob_tid names an Owner, not a thread. Whoever holds the Owner may write the local counts of its
// objects. A thread holds one while it is attached; at other times any thread may borrow it, so
// the objects of a sleeping or exited thread are merged at once.
//
// A thread pushes on the queue and then tries to hold the Owner; a holder lets go and then looks
// at the queue. All four are seq_cst, so no entry is left behind.
#pragma once

#include <cstdint>

#include "gc/heap/chain.h"
#include "threads/thread_record.h"

namespace ftgc::detail {

class alignas(64) Owner {
 public:
  [[nodiscard]] std::uintptr_t id() const noexcept {
    return reinterpret_cast<std::uintptr_t>(this) | 1U;
  }

  static Owner& with_id(std::uintptr_t id) noexcept { return *reinterpret_cast<Owner*>(id - 1); }

  // Waits for a borrower, which reaches no safepoint meanwhile.
  void hold(ThreadRecord& self) noexcept;
  // For the holder. Each object that these two return is merged, and still has its queue's
  // reference.
  [[nodiscard]] Chain merge_queue(Chain merged = {}) noexcept;
  [[nodiscard]] Chain release(ThreadRecord& self) noexcept;

  // Queues an object. If the Owner could be borrowed, returns what that merged.
  [[nodiscard]] Chain enqueue(ThreadRecord& self, Header* object) noexcept;

 private:
  bool try_hold(ThreadRecord& self) noexcept;

  Atomic<ThreadRecord*> holder_;
  SharedChain queue_;
};

// Under the single lock, the Owner of all threads.
inline constinit Owner single_owner;

// Merged objects, each with a queue's reference, that a thread had but might not destroy.
inline constinit SharedChain orphans;
void leave_to_others(const ThreadRecord& self, Chain merged) noexcept;

}  // namespace ftgc::detail
