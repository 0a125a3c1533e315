// What a thread does about merge queues: gc/counts/owner.h has the queues themselves.
#pragma once

#include "gc/mutator/mutator.h"

namespace ftgc::detail {

// Hands a thread's reference to the object's owner. The caller has just set kQueued.
void queue_for_merge(Mutator& self, Header* object) noexcept;

// Merges this thread's queue, takes the orphans, and drops the queues' references. Where it may
// not run finalizers that it did not cause, it leaves that to another thread or a later safepoint.
// It has pause points.
void serve_merge_requests(Mutator& self) noexcept;

// Merged objects whose last reference a slice of drop_later had to queue. The host asked not to
// destroy them at once, so whoever merges one leaves it here, with the queue's reference.
inline constinit SharedChain handed_back;
// Pops one of those, and makes that an ordinary reference, which is the caller's.
Header* take_back(Chain& objects) noexcept;

enum class Settling : std::uint8_t {
  short_queues,  // as much as a short pause has time for
  all_queues,
  for_whole_heap,  // the same, before a test that covers every collectable object
};
// In a pause: merges counts, so that no queue's reference keeps a cycle alive. An object that stays
// in a queue only seems to be held from outside.
// Returns how many objects the test will find that an earlier collection has counted already.
std::size_t settle_queues(Mutator& self, Settling extent) noexcept;
// Undoes that for an object whose last reference it took, which then dies by counting.
bool requeue_if_unreferenced(Mutator& self, Header* object) noexcept;

}  // namespace ftgc::detail
