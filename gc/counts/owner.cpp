#include "gc/counts/owner.h"

#include "alloc/test_hooks.h"
#include "gc/counts/requests.h"
#include "gc/counts/shared_count.h"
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

}  // namespace ftgc::detail
