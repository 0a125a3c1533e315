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

class Mutator;

class alignas(64) Owner {
 public:
  [[nodiscard]] std::uintptr_t id() const noexcept {
    return reinterpret_cast<std::uintptr_t>(this) | 1U;
  }
  static bool is_id(std::uintptr_t tid) noexcept { return (tid & 1U) != 0; }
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

// Hands a thread's reference to the object's owner. The caller has just set kQueued.
void queue_for_merge(Mutator& self, Header* object) noexcept;

// Merges this thread's queue, takes the orphans, and drops the queues' references. Where it may
// not run finalizers that it did not cause, it leaves that to another thread or a later safepoint.
void serve_merge_requests(Mutator& self) noexcept;

// In a pause: merges all counts, so that no queue's reference keeps a cycle alive. If
// `whole_heap`, the test that follows covers every collectable object.
void settle_queues(Mutator& self, bool whole_heap) noexcept;
// Undoes that for an object whose last reference it took, which then dies by counting.
bool requeue_if_unreferenced(Mutator& self, Header* object) noexcept;

}  // namespace ftgc::detail
