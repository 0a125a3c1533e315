// Owners and their merge queues.
//
// ob_tid names an Owner, not a thread. Whoever holds the Owner may write the local counts of its
// objects. A thread holds one while it is attached, and keeps it while it sits out a pause. At
// other times any thread may borrow it, so the objects of a sleeping or exited thread are merged at
// once.
//
// A thread pushes on the queue and then tries to hold the Owner; a holder lets go and then looks
// at the queue. All four are seq_cst, so no entry is left behind.
#pragma once

#include <cstddef>
#include <cstdint>

#include "gc/heap/chain.h"
#include "threads/spin_lock.h"
#include "threads/thread_record.h"

namespace ftgc::detail {

// The host decides how long a queue grows, so a thread answers pauses after each so many objects.
inline constexpr std::size_t kMergedAtOnce = 256;

class alignas(64) Owner {
 public:
  [[nodiscard]] std::uintptr_t id() const noexcept {
    return reinterpret_cast<std::uintptr_t>(this) | 1U;
  }

  static Owner& with_id(std::uintptr_t id) noexcept { return *reinterpret_cast<Owner*>(id - 1); }

  // Waits for a borrower, which reaches no safepoint meanwhile. The thread may hold it already.
  void hold(ThreadRecord& self) noexcept;
  [[nodiscard]] bool is_held_by(const ThreadRecord& thread) const noexcept {
    return holder_.load() == &thread;
  }

  // These three are for the holder, or for a thread that has stopped the world. Each object that
  // they return is merged, and still has its queue's reference.
  [[nodiscard]] bool has_queued() const noexcept { return !taken_.empty() || !queue_.empty(); }
  [[nodiscard]] Chain merge_queue(std::size_t most, Chain merged = {}) noexcept;
  [[nodiscard]] Chain release(ThreadRecord& self) noexcept;

  // Queues an object. If the Owner could be borrowed, returns what that merged.
  [[nodiscard]] Chain enqueue(ThreadRecord& self, Header* object) noexcept;

 private:
  bool try_hold(ThreadRecord& self) noexcept;

  Atomic<ThreadRecord*> holder_;
  SharedChain queue_;
  Chain taken_;  // from the queue, and not merged yet
};

// Under the single lock, the Owner of all threads.
inline constinit Owner single_owner;

// Merged objects, each with a queue's reference, that a thread had but might not destroy.
class Orphans {
 public:
  // These two are seq_cst: see go_outside.
  [[nodiscard]] std::size_t size() const noexcept { return size_.load(); }
  [[nodiscard]] bool empty() const noexcept { return size() == 0; }
  void push(Header* object) noexcept;
  [[nodiscard]] Chain take(std::size_t most) noexcept;

 private:
  SpinLock lock_;  // taken only by threads that a pause waits for
  Chain objects_;
  Atomic<std::size_t> size_;
};
inline constinit Orphans orphans;
void leave_to_others(const ThreadRecord& self, Chain merged) noexcept;

}  // namespace ftgc::detail
