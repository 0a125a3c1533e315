// The registry of threads, and stopping them.
//
// A pause needs only that no other thread changes the heap. So it does not wait for a thread that
// is in host code, but *evicts* it:
//
// 1. The stopper *asks* each thread that is in to stop at its next safepoint, and waits a moment.
// 2. It *diverts* the rest: it changes their InlineState, so that each inline path leads to a
//    Visit, which waits until the pause has ended.
// 3. It runs a process-wide barrier. A thread sets a flag before it tests whether it is diverted.
//    So after the barrier the stopper sees that flag, or else the thread sees the diversion.
// 4. It evicts each thread whose flags are clear. If one stays set, that thread has lost its core.
//    The stopper then lets the others run, and tries again when that one has moved on.
//
// A count sets no flag, so one count of an evicted thread may land at any later time.
// gc/counts/shared_count.h says why that is safe.
//
// A thread writes `in` and then reads the stage; a stopper writes the stage and then reads each
// state. All four are seq_cst, so at least one sees the other.
#pragma once

#include <chrono>
#include <cstdint>
#include <string>

#include "threads/thread_record.h"

namespace ftgc::detail {

// Names a thread that keeps others waiting.
struct Watchdog {
  enum class Fault : std::uint8_t { keeps_single_lock, is_stuck_in_runtime };

  Atomic<std::int64_t> patience_ms;  // 0: never
  Atomic<void (*)(const ThreadRecord& late, Fault fault, std::chrono::milliseconds waited)> report;

  [[nodiscard]] Clock::time_point deadline(Clock::time_point start) const noexcept;
  void bark(const ThreadRecord& late, Fault fault, Clock::time_point start) const noexcept;
};
inline constinit Watchdog watchdog;

// How long a stopper waits for threads to reach safepoints.
enum class Grace : bool { brief, for_attached_threads };

// Tests raise it, so that a stopper waits for each attached thread to reach a safepoint.
inline constinit Atomic<std::int64_t> least_grace_ms;

class World {
 public:
  void add(ThreadRecord& thread) noexcept;

  template <class Use>
  void for_each(Use use) const {
    for (ThreadRecord* thread = head_.load(); thread != nullptr; thread = thread->next) {
      use(*thread);
    }
  }
  // The newest of which that is true, or null.
  template <class Wanted>
  ThreadRecord* find(Wanted wanted) const {
    ThreadRecord* thread = head_.load();
    while (thread != nullptr && !wanted(*thread)) thread = thread->next;
    return thread;
  }
  // In a Visit: each thread that is in, and some that have lately been. So threads that sleep or
  // have ended cost nothing.
  template <class Use>
  void for_each_active(Use use) const {
    for (ThreadRecord* thread = active_.load(); thread != nullptr; thread = thread->next_active) {
      use(*thread);
    }
  }
  // The same threads.
  void request_of_all(std::uint32_t bits, const ThreadRecord* except = nullptr) const noexcept;

  // These two wait for a pause to end. Each returns when that wait began, or kNever.
  Clock::time_point enter(ThreadRecord& self, At at) noexcept;
  // For a diverted thread, at the start of a Visit. It may be out on return.
  Clock::time_point await_eviction(ThreadRecord& self) noexcept;
  // Its inline paths are diverted from here on.
  void leave(ThreadRecord& self) noexcept;
  // For a diverted thread, at the end of a Visit.
  void end_visit() noexcept;
  // For a thread that is out. On return no stopper is using its InlineState.
  void await_stopper() noexcept;

  // In a Visit: gives this thread that id, and diverts it or not. A stopper's diversion stays.
  void open_inline_paths(std::uintptr_t id, bool diverted) const noexcept;

  [[nodiscard]] bool is_stopping() const noexcept { return stage_.load() >= Stage::asking; }
  // For assertions: every thread but the stopper is.
  [[nodiscard]] bool is_stopped() const noexcept { return is_stopped_.load(relaxed); }
  // Whether more threads want to run than there are cores, so that none should spin.
  [[nodiscard]] bool is_crowded() const noexcept { return is_crowded_.load(relaxed); }

  // Holds threads of low priority at their next Visit, until the next pause has ended. False if one
  // has lost its core inside the runtime, since a pause might then have to wait very long.
  bool try_hold_low_priority(ThreadRecord& self) noexcept;

  // Returns when every other thread is stopped, and gives the time at which they were asked. A fair
  // stop first lets those that waited for the last pause run. The caller is in a Visit.
  Clock::time_point stop(ThreadRecord& self, bool fair, Grace grace) noexcept;
  // Without `wake`, sleepers stay asleep, so the caller must stop the world again at once.
  void resume(ThreadRecord& self, bool wake = true) noexcept;
  // It rises each time that a stopper gives up an attempt.
  [[nodiscard]] std::uint32_t count_given_up() const noexcept { return given_up_.load(); }

  // Now, less the length of every pause that has ended.
  [[nodiscard]] Clock::time_point time_outside_pauses() const noexcept {
    return Clock::now() - Clock::duration(time_in_pauses_.load(relaxed));
  }

  // In the child of a fork made during a pause: ends it, with no other thread left.
  void resume_in_child(ThreadRecord& self) noexcept;

 private:
  enum class Stage : std::uint8_t {
    running,
    looking,   // at threads of low priority, while all others run
    asking,    // threads wait at safepoints
    stopping,  // and at the start of any Visit
  };

  template <class Ready>
  void await_resumption(Ready ready) noexcept;
  void lock_stopper(ThreadRecord& self) noexcept;
  void await_safepoints(const ThreadRecord& self, Grace grace) noexcept;
  ThreadRecord* evict_others(const ThreadRecord& self, Clock::duration patience) noexcept;
  void await_stuck(ThreadRecord& stuck, Clock::time_point began, bool& has_barked) noexcept;
  void keep_only_active(ThreadRecord& self) noexcept;
  void set_running(bool wake) noexcept;

  Atomic<ThreadRecord*> head_;
  Atomic<ThreadRecord*> active_;
  Atomic<Stage> stage_;
  Atomic<bool> is_stopped_;  // relaxed, so that an assertion orders nothing and hides no race
  Atomic<bool> is_crowded_;  // relaxed: it only steers
  Atomic<bool> holds_low_priority_;
  Atomic<std::uint32_t> waiting_;  // threads that a pause has held up and that have not run since
  Atomic<std::uint32_t> given_up_;
  ByteMutex stopper_;
  Clock::time_point requested_;        // with stopper_
  Atomic<Clock::rep> time_in_pauses_;  // relaxed: stage_ publishes it to the threads that resume
  Signal resumed_;
  Signal progress_;  // of what a stopper waits for
};
inline constinit World world;

// A line for each thread, for the report of a hang.
std::string describe_threads();

// As "thread 12 (name)".
std::string describe(const ThreadRecord& thread);

}  // namespace ftgc::detail
