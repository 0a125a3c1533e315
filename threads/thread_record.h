#pragma once

#include <ftgc/detail/atomic.h>
#include <ftgc/detail/poll.h>
#include <ftgc/detail/visit.h>

#include <cstdint>

#include "threads/sections.h"
#include "threads/system/futex.h"

namespace ftgc::detail {

enum class ThreadState : std::uint8_t {
  out,        // it has left, or has been evicted, and no pause looks at it
  in,         // it may use the heap at any moment
  suspended,  // it wants to be in, and waits for a pause to end
};

// Where a thread is as a pause finds it. Only at a safepoint are the host's own containers whole.
enum class At : bool { anywhere, safepoint };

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

  // It lasts as long as the thread. Relaxed: the caller has seen the thread enter since it was set.
  [[nodiscard]] InlineState& inline_state() const noexcept { return *thread_locals.load(relaxed); }

  // In a Visit: leave and enter again around a wait.
  virtual void step_out() noexcept = 0;
  virtual void step_in() noexcept = 0;
  // For a stopper: does what the thread would do as it leaves. The thread is in host code, or waits
  // to begin a Visit.
  virtual void evict() noexcept = 0;

  Atomic<std::uint32_t> requests;
  Atomic<ThreadState> state;
  // False once it is known to be in no inline count, and to begin none before it next enters.
  Atomic<bool> may_be_counting;
  // A pause gains by waiting for its safepoint. Relaxed: this and the next only steer.
  Atomic<bool> is_worth_awaiting;
  Atomic<bool> has_low_priority;
  Atomic<bool> in_use;
  Atomic<std::uint64_t> system_id;
  Atomic<std::uint64_t> quiescent_epoch{kOffline};
  Atomic<InlineState*> thread_locals;
  ThreadRecord* next = nullptr;  // fixed before the record is listed

  // World keeps these, for its list of the threads that have entered since the last pause.
  Atomic<bool> is_active;
  ThreadRecord* next_active = nullptr;

  Signal lock_granted;
  Atomic<bool> awaits_lock;
  ThreadRecord* next_lock_waiter = nullptr;

  // The thread changes these in a Visit. A pause may read them.
  Sections sections;
  bool keeps_sections = false;  // through the wait that is about to begin

 protected:
  ThreadRecord() = default;
  ~ThreadRecord() = default;
};

// Null until the thread first meets the runtime.
inline FTGC_THREAD_LOCAL ThreadRecord* this_thread_record = nullptr;

// This thread is calling traverse functions, and its state must not change: see TraversalScope.
inline FTGC_THREAD_LOCAL bool is_traversing = false;

// Where this_thread_requests points when every poll must take the slow path.
inline constinit const Atomic<std::uint32_t> kAlwaysRequested{UINT32_MAX};

// Inside a Visit, around host code. That may block, so pauses go ahead meanwhile. It may also
// switch fibers, each of which finds the thread outside any Visit.
class HostCall {
 public:
  [[gnu::always_inline]] HostCall() noexcept : interrupts_(is_in_runtime() && !is_traversing) {
    if (interrupts_) Visit::end();
  }
  [[gnu::always_inline]] ~HostCall() {
    if (interrupts_) Visit::begin();
  }
  HostCall(const HostCall&) = delete;
  HostCall& operator=(const HostCall&) = delete;

 private:
  bool interrupts_;
};

}  // namespace ftgc::detail
