// Waiting. Nothing here holds a lock or needs a destructor, so all of it survives fork and exit.
#pragma once

#include <ftgc/detail/atomic.h>

#include <chrono>
#include <cstdint>
#include <ctime>
#include <thread>

#include "alloc/relax_cpu.h"

namespace ftgc::detail {

using Clock = std::chrono::steady_clock;
inline constexpr Clock::time_point kNever = Clock::time_point::max();

// It lags behind Clock::now by a few milliseconds at most, and costs a fifth as much.
inline Clock::time_point coarse_now() noexcept {
  timespec now{};
  clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
  return Clock::time_point(std::chrono::seconds(now.tv_sec) +
                           std::chrono::nanoseconds(now.tv_nsec));
}

// Sleeps while `word` holds `expected`, but may return early.
void futex_wait(const Atomic<std::uint32_t>& word, std::uint32_t expected,
                Clock::time_point deadline = kNever) noexcept;
// Uses only the address, so the word may be gone.
void futex_wake_all(const Atomic<std::uint32_t>* word) noexcept;

// Unlike the system's sleeps, it is no cancellation point. It may end early.
inline void nap(Clock::duration length) noexcept {
  futex_wait(Atomic<std::uint32_t>(), 0, Clock::now() + length);
}

// Polls `ready` for at most `patience`, and says whether it came true. After a moment it offers
// the core to others, since the thread awaited may be in need of one.
template <class Ready>
bool spin_until(Ready ready, Clock::duration patience) {
  for (int spins = 0; spins < 64; ++spins) {
    if (ready()) return true;
    relax_cpu();
  }
  const Clock::time_point start = Clock::now();
  while (!ready()) {
    if (Clock::now() - start >= patience) return false;
    std::this_thread::yield();
  }
  return true;
}

// For a few instructions of another thread's, which tells nobody when it has done. This naps too,
// in case it outranks that thread.
template <class Ready>
void wait_until(Ready ready) {
  constexpr std::chrono::microseconds kPatience{50};
  while (!spin_until(ready, kPatience)) nap(kPatience);
}

// Lets threads sleep until a condition holds. The condition is written and read with seq_cst, so
// either the notifier sees the sleeper or the sleeper sees the condition.
class Signal {
 public:
  void notify() noexcept {
    if (sleepers_.load() == 0) return;
    notices_.fetch_add(1);
    futex_wake_all(&notices_);
  }

  // False if the deadline came first.
  template <class Ready>
  bool wait(Ready ready, Clock::time_point deadline = kNever) {
    sleepers_.fetch_add(1);
    bool met = false;
    for (;;) {
      const std::uint32_t seen = notices_.load();
      met = ready();
      if (met || (deadline != kNever && Clock::now() >= deadline)) break;
      futex_wait(notices_, seen, deadline);
    }
    sleepers_.fetch_sub(1);
    return met;
  }

 private:
  Atomic<std::uint32_t> notices_;
  Atomic<std::uint32_t> sleepers_;
};

}  // namespace ftgc::detail
