// The registry of threads, and stopping them.
//
// A thread writes `attached` and then reads `barred_`; a stopper writes `barred_` and then reads
// each state. All four are seq_cst, so at least one sees the other. The same accesses order
// everything before a pause with the pause, and the pause with everything after it.
//
// Visitors are stopped in the same way, but only once every attached thread has stopped. A visitor
// may hold a lock of the host's that an attached thread wants, so it must not wait for that thread.
#pragma once

#include <chrono>
#include <cstdint>
#include <string>

#include "threads/thread_record.h"

namespace ftgc::detail {

// Names a thread that keeps others waiting.
struct Watchdog {
  Atomic<std::int64_t> patience_ms;  // 0: never
  Atomic<void (*)(const ThreadRecord& late, std::chrono::milliseconds waited)> report;

  [[nodiscard]] Clock::time_point deadline(Clock::time_point start) const noexcept;
  void bark(const ThreadRecord& late, Clock::time_point start) const noexcept;
};
inline constinit Watchdog watchdog;

class World {
 public:
  void add(ThreadRecord& thread) noexcept;
  template <class Visit>
  void for_each(Visit visit) const {
    for (ThreadRecord* thread = head_.load(); thread != nullptr; thread = thread->next) {
      visit(*thread);
    }
  }
  // The newest of which that is true, or null.
  template <class Wanted>
  ThreadRecord* find(Wanted wanted) const {
    ThreadRecord* thread = head_.load();
    while (thread != nullptr && !wanted(*thread)) thread = thread->next;
    return thread;
  }
  void request_of_all(std::uint32_t bits, const ThreadRecord* except = nullptr) const noexcept;

  // Waits for a pause to end. Returns when that wait began, or kNever if there was none.
  Clock::time_point enter(ThreadRecord& self, ThreadState as) noexcept;
  void leave(ThreadRecord& self) noexcept;
  [[nodiscard]] bool is_stopping() const noexcept { return barred_.load() != Barred::none; }

  // For assertions: every thread but the stopper is.
  [[nodiscard]] bool is_stopped() const noexcept { return is_stopped_.load(relaxed); }

  // Returns when every other thread is stopped, and gives the time at which they were asked. A fair
  // stop first lets those that waited for the last pause run. The caller is attached.
  Clock::time_point stop(ThreadRecord& self, bool fair) noexcept;
  // Without `wake`, sleepers stay asleep, so the caller must stop the world again at once.
  void resume(bool wake = true) noexcept;
  // Now, less the length of every pause that has ended.
  [[nodiscard]] Clock::time_point time_outside_pauses() const noexcept {
    return Clock::now() - Clock::duration(time_in_pauses_.load(relaxed));
  }

  // In the child of a fork made during a pause: ends it, with no other thread left.
  void resume_in_child(ThreadRecord& self) noexcept;

 private:
  enum class Barred : std::uint8_t { none, attached, all };

  void await_others(ThreadRecord& self, Barred barred) noexcept;

  Atomic<ThreadRecord*> head_;
  Atomic<Barred> barred_;
  Atomic<bool> is_stopped_;        // relaxed, so that an assertion orders nothing and hides no race
  Atomic<std::uint32_t> waiting_;  // threads that a pause has held up and that have not run since
  ByteMutex stopper_;
  Clock::time_point requested_;        // with stopper_
  Atomic<Clock::rep> time_in_pauses_;  // relaxed: barred_ publishes it to the threads that resume
  Signal resumed_;
  Signal progress_;  // of what a stopper waits for
};
inline constinit World world;

// A line for each thread, for the report of a hang.
std::string describe_threads();
// As "thread 12 (name)".
std::string describe(const ThreadRecord& thread);

}  // namespace ftgc::detail
