#include "threads/single_lock.h"

#include <algorithm>
#include <memory>

#include "alloc/test_hooks.h"
#include "threads/world.h"

namespace ftgc::detail {

bool SingleLock::try_lock(ThreadRecord& self,
                          absl::FunctionRef<void(ThreadRecord& holder)> otherwise) noexcept {
  const std::lock_guard lock(mutex_);
  if (ThreadRecord* holder = holder_.load()) {
    otherwise(*holder);
    return false;
  }
  holder_.store(&self);
  return true;
}

Clock::time_point SingleLock::lock(ThreadRecord& self) noexcept {
  std::uint64_t ticket = 0;
  {
    const std::lock_guard lock(mutex_);
    if (holder_.load() == nullptr) {
      holder_.store(&self);
      return kNever;
    }
    self.next_lock_waiter = nullptr;
    (first_waiter_ == nullptr ? first_waiter_ : last_waiter_->next_lock_waiter) = &self;
    last_waiter_ = &self;
    ticket = ++tickets_;
    self.awaits_lock.store(true);
  }
  const Clock::time_point since = Clock::now();
  const auto granted = [&] { return holder_.load() == &self; };
  Clock::time_point asked = kNever;  // when the present holder was first asked to yield
  bool reported = false;
  for (;;) {
    const std::uint64_t handovers = handovers_.load();
    const std::chrono::microseconds interval(interval_us_.load());
    // Only the first waiter keeps time, or many would take the holder's core. `unlock` wakes the
    // one that has become the first.
    if (handovers + 1 < ticket) {
      self.lock_granted.wait([&] { return handovers_.load() + 1 >= ticket; });
      continue;
    }
    if (self.lock_granted.wait(granted, Clock::now() + interval)) break;
    ThreadRecord* holder = holder_.load();
    if (handovers_.load() != handovers || holder == nullptr || holder == &self) {
      asked = kNever;
      reported = false;
      continue;
    }
    holder->request(kYieldLock);
    asked = std::min(asked, Clock::now());
    // A holder that has stopped the world is collecting, not stuck.
    if (!reported && Clock::now() >= watchdog.deadline(asked) && !world.is_stopping()) {
      watchdog.bark(*holder, Watchdog::Fault::keeps_single_lock, asked);
      reported = true;
    }
  }
  self.awaits_lock.store(false);
  self.requests.fetch_and(~std::uint32_t{kYieldLock});
  return since;
}

void SingleLock::unlock() noexcept {
  ThreadRecord* next = nullptr;
  ThreadRecord* after_next = nullptr;
  {
    const std::lock_guard lock(mutex_);
    next = first_waiter_;
    if (next != nullptr) {
      first_waiter_ = after_next = next->next_lock_waiter;
      handovers_.fetch_add(1);
    }
    holder_.store(next);
  }
  yield_point("single_lock.unlock");
  if (next != nullptr) next->lock_granted.notify();
  if (after_next != nullptr) after_next->lock_granted.notify();
}

void SingleLock::reset_in_child(ThreadRecord* holder) noexcept {
  std::construct_at(&mutex_);
  holder_.store(holder);
  first_waiter_ = nullptr;
  tickets_ = handovers_.load();
}

}  // namespace ftgc::detail
