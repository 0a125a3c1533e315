#include "gc/counts/owner.h"

#include <algorithm>
#include <mutex>

#include "alloc/assertion.h"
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
  spin_until([&] { return is_held_by(self) || try_hold(self); }, Clock::duration::max());
  if (has_queued()) self.request(kMerge);
}

Chain Owner::merge_queue(std::size_t most, Chain merged) noexcept {
  FTGC_ASSERT(world.is_stopped() || this_thread_record == holder_.load(relaxed),
              "LOCAL: only the Owner's holder merges");
  for (; most != 0; --most) {
    if (taken_.empty()) taken_ = queue_.take_all();
    Header* object = taken_.pop();
    if (object == nullptr) break;
    merge_queued(object);
    merged.push(object);
  }
  return merged;
}

Chain Owner::release(ThreadRecord& self) noexcept {
  Chain merged;
  do {
    merged = merge_queue(SIZE_MAX, merged);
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

void Orphans::push(Header* object) noexcept {
  const std::lock_guard lock(lock_);
  objects_.push(object);
  size_.fetch_add(1);
}

Chain Orphans::take(std::size_t most) noexcept {
  Chain taken;
  if (empty()) return taken;
  const std::lock_guard lock(lock_);
  const std::size_t count = std::min(most, size());
  for (std::size_t left = count; left != 0; --left) taken.push(objects_.pop());
  size_.fetch_sub(count);
  return taken;
}

void leave_to_others(const ThreadRecord& self, Chain merged) noexcept {
  if (merged.empty()) return;
  while (Header* object = merged.pop()) orphans.push(object);
  world.request_of_all(kMerge, &self);
}

}  // namespace ftgc::detail
