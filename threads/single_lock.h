#pragma once

#include <absl/functional/function_ref.h>

#include <chrono>
#include <cstdint>
#include <mutex>

#include "threads/thread_record.h"

namespace ftgc::detail {

// The GIL. It passes straight to the longest waiter. When that waiter has been first for a
// whole switch interval, it asks the holder to yield at its next safepoint.
class SingleLock {
 public:
  // If it fails it calls `otherwise`, and the holder cannot unlock until that has returned.
  [[nodiscard]] bool try_lock(ThreadRecord& self,
                              absl::FunctionRef<void(ThreadRecord& holder)> otherwise) noexcept;
  // The caller is out. Returns when it began to wait, or kNever if it did not.
  Clock::time_point lock(ThreadRecord& self) noexcept;
  void unlock() noexcept;

  void set_switch_interval(std::chrono::microseconds interval) noexcept {
    interval_us_.store(interval.count());
  }
  // In the child of a fork. `holder` may be null.
  void reset_in_child(ThreadRecord* holder) noexcept;

 private:
  std::mutex mutex_;  // guards the queue, and writes to holder_
  Atomic<ThreadRecord*> holder_;
  ThreadRecord* first_waiter_ = nullptr;
  ThreadRecord* last_waiter_ = nullptr;
  std::uint64_t tickets_ = 0;  // a waiter gets the lock at the handover of its number
  Atomic<std::uint64_t> handovers_;
  Atomic<std::int64_t> interval_us_{5000};
};
inline constinit SingleLock single_lock;

}  // namespace ftgc::detail
