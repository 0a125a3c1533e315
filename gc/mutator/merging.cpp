#include "gc/mutator/merging.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "alloc/assertion.h"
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
  FTGC_ASSERT((queue_bits(object) & kQueued) != 0, "QUEUE: the queue has a reference");
  const std::int64_t bits = queue_bits(object);
  if (bits != kQueued && !self.cascade.drops_in_slices && total_count(object) == 1 &&
      heap_mode.has_runtime.load(relaxed)) {
    handed_back.push(object);
    self.cascade.has_handed_back = true;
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
  if (!self.may_destroy() || (!self.owner().has_queued() && orphans.empty())) return;
  const bool may_run_code = self.may_run_others_code();
  const HostCodeScope scope(self);
  // Other threads may add orphans for ever, but they can queue only what this one has made.
  for (std::size_t orphans_left = may_run_code ? orphans.size() : 0;;) {
    const std::size_t adopted = std::min(orphans_left, kMergedAtOnce);
    orphans_left -= adopted;
    Chain merged = self.owner().merge_queue(kMergedAtOnce, orphans.take(adopted));
    if (!may_run_code) leave_to_others(self, std::exchange(merged, {}));
    while (Header* object = merged.pop()) drop_queue_reference(self, object);
    if (orphans_left == 0 && !self.owner().has_queued()) break;
    pause_point(LockUse::keep);
  }
  if (!may_run_code && !orphans.empty()) self.defer(kMerge);
}

Header* take_back(Chain& objects) noexcept {
  Header* object = objects.pop();
  yield_point("take_back");
  // Release: the next thread to queue it writes the link that `pop` has just cleared.
  object->ob_ref_shared.fetch_sub(queue_bits(object), release);
  return object;
}

std::size_t settle_queues(Mutator& self, Settling extent) noexcept {
  FTGC_ASSERT(world.is_stopped(), "in a pause");
  const bool whole_heap = extent == Settling::for_whole_heap;
  // Each other thread has merged as many of its own as it stopped.
  const std::size_t most = extent == Settling::short_queues ? 4 * kMergedAtOnce : SIZE_MAX;
  Chain merged = self.owner().merge_queue(most, orphans.take(most));
  if (most == SIZE_MAX) {
    Mutator::for_each(
        [&](Mutator& thread) { merged = thread.own_owner().merge_queue(most, merged); });
  }
  if (self.owner().has_queued()) self.request(kMerge);
  std::size_t condemned_before = 0;
  while (Header* object = merged.pop()) {
    // A sweep that another thread began has let it go. It must not keep its type through this test.
    if (whole_heap && !uses_lists() && total_count(object) == 1 &&
        space_of(object) == Space::condemned) {
      move_object(self.ledger, object, Space::old);
      ++condemned_before;
    }
    if (total_count(object) > 1 || (whole_heap && is_collectable(space_of(object)))) {
      // If that was the last reference, the test finds the object, and all that only it held.
      object->ob_ref_shared.fetch_sub(kSharedOne + queue_bits(object), relaxed);
    } else {
      orphans.push(object);
      self.request(kMerge);
    }
  }
  return condemned_before;
}

bool requeue_if_unreferenced(Mutator& self, Header* object) noexcept {
  if (total_count(object) != 0 || object->ob_pad.load(relaxed) != 0) return false;
  object->ob_ref_shared.fetch_add(kSharedOne + kQueued, relaxed);
  orphans.push(object);
  self.request(kMerge);
  return true;
}

}  // namespace ftgc::detail
