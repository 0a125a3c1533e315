#pragma once

#include <pthread.h>

#include <functional>
#include <utility>

#include "gc/mutator/mutator.h"

namespace ftgc::detail {

inline FTGC_THREAD_LOCAL bool is_background_thread = false;

// A thread of the runtime's own, which sleeps, detached, until it is woken.
class BackgroundThread {
 public:
  // Each waking calls `work`, attached, until it returns false.
  explicit BackgroundThread(std::function<bool(Mutator&)> work) : work_(std::move(work)) {}

  // With the collection lock. It does nothing once stopped, or if the system has no thread to give.
  // If the thread is to run no host code, its safepoints run none, and `work` must see to the rest.
  void start(bool runs_host_code) noexcept;
  void stop() noexcept;
  void forget_in_child() noexcept;

  [[nodiscard]] bool exists() const noexcept { return exists_.load(); }
  [[nodiscard]] bool is_asleep() const noexcept { return exists() && !awake_.load(); }
  void wake() noexcept;
  // For `work`: the thread's next sleep ends by then.
  void set_alarm(Clock::time_point time) noexcept { alarm_ = time; }

 private:
  void run() noexcept;

  std::function<bool(Mutator&)> work_;
  pthread_t thread_{};
  bool runs_host_code_ = true;
  Clock::time_point alarm_ = kNever;
  Atomic<bool> exists_;
  Atomic<bool> awake_;
  Atomic<bool> stopped_;
  Signal signal_;
};

}  // namespace ftgc::detail
