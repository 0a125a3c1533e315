// Holds back threads that leave orphans faster than another thread destroys them.
//
// Under the single lock, an unattached thread leaves what it drops to the holder. Unchecked, it
// would fill the heap, and keep the holder from its own work. So the holder is owed as much time as
// it spends on orphans, and a thread that leaves one waits while that debt is large.
#pragma once

#include <ftgc/detail/atomic.h>

#include <cstdint>

#include "gc/throttle/wait_sites.h"
#include "threads/system/futex.h"

namespace ftgc::detail {

// It only steers, so an update may be lost. A batch that never ends is forgotten at the next.
class OrphanThrottle {
 public:
  using Site = pacer::WaitSites::Site;

  // Around the destruction of a batch of orphans.
  void begin_batch(std::uint64_t thread_id) noexcept;
  void end_batch() noexcept;
  // Any thread may call it, as its deaths go on.
  void note_progress() noexcept {
    if (busy_since_.load(relaxed) != kIdle) steps_.store(steps_.load(relaxed) + 1, relaxed);
  }

  [[nodiscard]] bool is_behind() const noexcept;
  [[nodiscard]] bool is_resting(Site site) const noexcept {
    return sites_.is_resting(site, Clock::now());
  }
  // It covers one batch at most. It ends early if that is blocked, since this very thread may have
  // the lock that it wants. The site then rests.
  void wait(Site site) noexcept;

 private:
  static constexpr Clock::time_point kIdle{};

  // False if it was blocked.
  bool await_batch(Clock::time_point busy_since) noexcept;

  // During a batch the debt is the time since the first. Otherwise it is the time until the second.
  Atomic<Clock::time_point> busy_since_;
  Atomic<Clock::time_point> repaid_at_;
  Atomic<std::uint64_t> destroyer_id_;
  Atomic<std::uint64_t> steps_;
  Signal batch_ended_;
  pacer::WaitSites sites_;
};
inline constinit OrphanThrottle orphan_throttle;

}  // namespace ftgc::detail
