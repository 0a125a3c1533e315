#pragma once

#include <ftgc/detail/atomic.h>

#include <chrono>

#include "threads/system/futex.h"

namespace ftgc::detail {

// For a few instructions that reach no safepoint, where a mutex's second atomic update would count.
// Nobody wakes a waiter, so one that has spun for long naps, in case it outranks the holder.
class SpinLock {
 public:
  void lock() noexcept {
    // This and is_locked are seq_cst, for readers that take no lock.
    if (is_held_.exchange(1) != 0) [[unlikely]] {
      lock_slow();
    }
  }
  void unlock() noexcept { is_held_.store(0, release); }
  [[nodiscard]] bool is_locked() const noexcept { return is_held_.load() != 0; }

 private:
  [[gnu::noinline]] void lock_slow() noexcept {
    constexpr std::chrono::microseconds kPatience{50};
    const auto try_lock = [this] {
      return is_held_.load(relaxed) == 0 && is_held_.exchange(1) == 0;
    };
    while (!spin_until(try_lock, kPatience)) futex_wait(is_held_, 1, Clock::now() + kPatience);
  }

  Atomic<std::uint32_t> is_held_;
};

}  // namespace ftgc::detail
