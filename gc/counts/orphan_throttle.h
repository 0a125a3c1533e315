// Holds back threads that leave orphans faster than another thread destroys them.
//
// Under the single lock, an unattached thread leaves what it drops to the holder. Unchecked, it
// would fill the heap, and keep the holder from its own work. So the holder is owed as much time as
// it spends on orphans, and threads that leave them wait while it is behind. A waiting thread may
// have a lock that the holder wants, so each wait is a nap of bounded length.
#pragma once

#include <ftgc/detail/atomic.h>

#include <cstdint>

#include "gc/pacer/back_off.h"
#include "threads/system/futex.h"

namespace ftgc::detail {

// All is relaxed: it only steers, so an update may be lost.
class OrphanThrottle {
 public:
  // One thread's part. It backs off apart at drops and at `make`, since it may have that lock at
  // only one of them.
  struct Account {
    Clock::duration left_since_look{};
    pacer::BackOff at_drop;
    pacer::BackOff at_make;
  };

  // The thread that is destroying orphans, or null.
  void set_destroyer(const void* thread) noexcept { destroyer_.store(thread, relaxed); }
  // For each orphan that it has destroyed.
  void charge(Clock::time_point start, Clock::time_point end) noexcept;
  // Any thread may call it, in the midst of a long death.
  void note_progress(const void* thread) noexcept {
    if (destroyer_.load(relaxed) == thread) steps_.store(steps_.load(relaxed) + 1, relaxed);
  }

  // For a thread that has just left an orphan.
  [[nodiscard]] bool must_wait_at_drop(Account& account) const noexcept;
  // For any thread that allocates without the single lock, in case those waits are not enough.
  [[nodiscard]] bool must_wait_at_make(Account& account) const noexcept;
  void wait(pacer::BackOff& back_off) const noexcept;

 private:
  [[nodiscard]] Clock::duration cost() const noexcept;
  [[nodiscard]] Clock::duration backlog() const noexcept;
  [[nodiscard]] Clock::duration owed() const noexcept;

  Atomic<const void*> destroyer_;
  Atomic<std::uint64_t> steps_;
  Atomic<Clock::time_point> repaid_at_;
  // Of recent orphans.
  Atomic<Clock::duration> time_;
  Atomic<std::int64_t> count_;
};
inline constinit OrphanThrottle orphan_throttle;

}  // namespace ftgc::detail
