#pragma once

#include <ftgc/detail/atomic.h>
#include <ftgc/detail/poll.h>

#include <cstdint>

#include "threads/futex.h"
#include "threads/sections.h"

namespace ftgc::detail {

enum class ThreadState : std::uint8_t {
  detached,   // no pause waits for it
  attached,   // it may touch the heap, and a pause waits for its next safepoint
  visiting,   // the same, for a moment, on a thread that the host has not attached
  suspended,  // it wants to be attached, and waits for a pause to end
};

// What a thread is asked to do at its next safepoint. Higher layers define further bits.
enum ThreadRequest : std::uint32_t {
  kStop = 1,
  kYieldLock = 2,
  kQuiesce = 4,
  kForceQuiescence = 8,
  kFirstFreeRequest = 16,
};

// What this layer knows of a thread. Records are reused and never freed, so a pointer to one is
// always safe to follow.
class ThreadRecord {
 public:
  static constexpr std::uint64_t kOffline = UINT64_MAX;

  void request(std::uint32_t bits) noexcept {
    if ((requests.load() & bits) != bits) requests.fetch_or(bits);
  }

  // Detach and attach again around a wait. step_out says whether step_in is needed.
  virtual bool step_out() noexcept = 0;
  virtual void step_in() noexcept = 0;

  Atomic<std::uint32_t> requests;
  Atomic<ThreadState> state;
  Atomic<bool> in_use;
  Atomic<std::uint64_t> system_id;
  Atomic<std::uint64_t> quiescent_epoch{kOffline};
  ThreadRecord* next = nullptr;  // fixed before the record is listed

  Signal lock_granted;
  Atomic<bool> awaits_lock;
  ThreadRecord* next_lock_waiter = nullptr;

  // The thread's own; a forked child also reads those of threads that it does not have.
  Sections sections;
  bool keeps_sections = false;  // through the wait that is about to begin

 protected:
  ThreadRecord() = default;
  ~ThreadRecord() = default;
};

// Null until the thread first meets the runtime.
inline FTGC_THREAD_LOCAL ThreadRecord* this_thread_record = nullptr;

// Where this_thread_requests points when every poll must take the slow path.
inline constinit const Atomic<std::uint32_t> kAlwaysRequested{UINT32_MAX};

}  // namespace ftgc::detail
