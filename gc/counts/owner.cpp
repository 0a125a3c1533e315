#include "gc/counts/owner.h"

#include "alloc/test_hooks.h"
#include "gc/counts/shared_count.h"
#include "gc/heap/marks.h"
#include "gc/mutator/mutator.h"
#include "threads/world.h"

namespace ftgc::detail {

bool Owner::try_hold(ThreadRecord& self) noexcept {
  ThreadRecord* nobody = nullptr;
  return holder_.compare_exchange(nobody, &self);
}

void Owner::hold(ThreadRecord& self) noexcept {
  spin_until([&] { return try_hold(self); }, Clock::duration::max());
  if (!queue_.empty()) self.request(kMerge);
}

Chain Owner::merge_queue(Chain merged) noexcept {
  Chain queued = queue_.take_all();
  while (Header* object = queued.pop()) {
    merge_queued(object);
    merged.push(object);
  }
  return merged;
}

Chain Owner::release(ThreadRecord& self) noexcept {
  Chain merged;
  do {
    merged = merge_queue(merged);
    yield_point("owner.release");
    holder_.store(nullptr);
  } while (!queue_.empty() && try_hold(self));
  return merged;
}

Chain Owner::enqueue(ThreadRecord& self, Header* object) noexcept {
  queue_.push(object);
  yield_point("owner.enqueue");
  while (!try_hold(self)) {
    if (ThreadRecord* holder = holder_.load()) {
      holder->request(kMerge);
      return {};
    }
  }
  return release(self);
}

void leave_to_others(const ThreadRecord& self, Chain merged) noexcept {
  if (merged.empty()) return;
  while (Header* object = merged.pop()) orphans.push(object);
  world.request_of_all(kMerge, &self);
}

void queue_for_merge(Mutator& self, Header* object) noexcept {
  // From here the owner counts as others do, except for an operation that it has already begun.
  // Relaxed: the queue orders the rest.
  const std::uintptr_t tid = object->ob_tid.exchange(0, relaxed);
  yield_point("queue_for_merge");
  self.owes_merge = true;
  Chain merged;
  if (Owner::is_id(tid)) {
    merged = Owner::with_id(tid).enqueue(self, object);
  } else {
    merged.push(object);  // its owner has given it up, and has merged it or is doing so
  }
  Chain refused;
  while (Header* next = merged.pop()) {
    if (self.may_destroy() && (next == object || self.may_run_others_code())) {
      drop_queue_reference(next);
    } else {
      refused.push(next);
    }
  }
  if (!refused.empty()) self.defer(kMerge);
  leave_to_others(self, refused);
}

void serve_merge_requests(Mutator& self) noexcept {
  if (!self.may_destroy()) return;
  Chain merged = self.owner()->merge_queue();
  if (!self.may_run_others_code()) {
    leave_to_others(self, merged);
    if (!orphans.empty()) self.defer(kMerge);
    return;
  }
  while (Header* object = merged.pop()) drop_queue_reference(object);
  merged = orphans.take_all();
  while (Header* object = merged.pop()) drop_queue_reference(object);
}

void settle_queues(Mutator& self, bool whole_heap) noexcept {
  // The others merged their own queues as they stopped.
  Chain merged = self.owner()->merge_queue(orphans.take_all());
  while (Header* object = merged.pop()) {
    if (total_count(object) > 1 || (whole_heap && is_collectable(space_of(object)))) {
      // If that was the last reference, the test finds the object, and all that only it held.
      object->ob_ref_shared.fetch_sub(kSharedOne + kQueued, relaxed);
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
