#include "gc/mutator/merging.h"

#include <optional>

#include "alloc/test_hooks.h"
#include "gc/counts/shared_count.h"
#include "gc/heap/marks.h"
#include "gc/mutator/death.h"

namespace ftgc::detail {
namespace {

// Relaxed: only the holder of the queue's reference changes these bits.
std::int64_t queue_bits(const Header* object) noexcept {
  return object->ob_ref_shared.load(relaxed) & (kQueued | kQueuedBySlice);
}

void drop_queue_reference(Mutator& self, Header* object) noexcept {
  const std::int64_t bits = queue_bits(object);
  if (bits != kQueued && !self.cascade.drops_in_slices && total_count(object) == 1 &&
      heap_mode.has_runtime.load(relaxed)) {
    handed_back.push(object);
    self.request(kCollect);
  } else if (subtract_last(object, kSharedOne + bits)) {
    destroy_object(object);
  }
}

}  // namespace

void queue_for_merge(Mutator& self, Header* object) noexcept {
  // From here the owner counts as others do, except for an operation that it has already begun.
  // Relaxed: the queue orders the rest.
  const std::uintptr_t tid = object->ob_tid.exchange(0, relaxed);
  yield_point("queue_for_merge");
  self.owes_merge = true;
  Chain merged;
  if (is_owner_id(tid)) {
    merged = Owner::with_id(tid).enqueue(self, object);
  } else {
    merged.push(object);  // its owner has given it up, and has merged it or is doing so
  }
  if (merged.empty()) return;
  std::optional<HostCodeScope> scope;
  if (self.may_destroy()) scope.emplace(self);
  Chain refused;
  while (Header* next = merged.pop()) {
    if (self.may_destroy() && (next == object || self.may_run_others_code())) {
      drop_queue_reference(self, next);
    } else {
      refused.push(next);
    }
  }
  if (!refused.empty()) self.defer(kMerge);
  leave_to_others(self, refused);
}

void serve_merge_requests(Mutator& self) noexcept {
  if (!self.may_destroy()) return;
  Chain merged = self.owner().merge_queue();
  if (!self.may_run_others_code()) {
    leave_to_others(self, merged);
    if (!orphans.empty()) self.defer(kMerge);
    return;
  }
  if (merged.empty() && orphans.empty()) return;
  const HostCodeScope scope(self);
  while (Header* object = merged.pop()) drop_queue_reference(self, object);
  merged = orphans.take_all();
  while (Header* object = merged.pop()) drop_queue_reference(self, object);
}

Header* take_back(Chain& objects) noexcept {
  Header* object = objects.pop();
  yield_point("take_back");
  // Release: the next thread to queue it writes the link that `pop` has just cleared.
  object->ob_ref_shared.fetch_sub(queue_bits(object), release);
  return object;
}

void settle_queues(Mutator& self, bool whole_heap) noexcept {
  // The others merged their own queues as they stopped.
  Chain merged = self.owner().merge_queue(orphans.take_all());
  while (Header* object = merged.pop()) {
    // A sweep that another thread began has let it go. It must not keep its type through this test.
    if (whole_heap && !uses_lists() && total_count(object) == 1 &&
        space_of(object) == Space::condemned) {
      move_object(self.ledger, object, Space::old);
    }
    if (total_count(object) > 1 || (whole_heap && is_collectable(space_of(object)))) {
      // If that was the last reference, the test finds the object, and all that only it held.
      object->ob_ref_shared.fetch_sub(kSharedOne + queue_bits(object), relaxed);
    } else {
      orphans.push(object);
      self.request(kMerge);
    }
  }
}

bool requeue_if_unreferenced(Mutator& self, Header* object) noexcept {
  if (total_count(object) != 0 || object->ob_pad.load(relaxed) != 0) return false;
  object->ob_ref_shared.fetch_add(kSharedOne + kQueued, relaxed);
  orphans.push(object);
  self.request(kMerge);
  return true;
}

}  // namespace ftgc::detail
