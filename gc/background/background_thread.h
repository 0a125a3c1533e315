#pragma once

#include <pthread.h>

#include <cstdint>
#include <functional>
#include <mutex>
#include <optional>
#include <utility>

#include "gc/mutator/mutator.h"

namespace ftgc::detail {

// A thread of the runtime's own, which sleeps until it is woken. It has the process's priority and
// affinity, and takes none of the host's signals.
class BackgroundThread {
 public:
  // Each waking calls `work`, attached and in a Visit, until it returns false.
  explicit BackgroundThread(std::function<bool(Mutator&)> work) : work_(std::move(work)) {}

  // In a Visit. It does nothing once stopped, or if the system has no thread to give. If the thread
  // is to run no host code, its safepoints run none, and `work` must see to the rest.
  void start(bool runs_host_code) noexcept;
  void stop() noexcept;
  // As `stop`, which must still follow. It waits for the thread's work only while
  // `is_worth_waiting`.
  void retire(bool (*is_worth_waiting)()) noexcept;
  void forget_in_child() noexcept;

  [[nodiscard]] bool exists() const noexcept { return exists_.load(); }
  [[nodiscard]] bool is_stopped() const noexcept { return stopped_.load(); }
  [[nodiscard]] bool is_asleep() const noexcept { return exists() && !awake_.load(); }
  void wake() noexcept;
  // For `work`: the thread's next sleep ends by then.
  void set_alarm(Clock::time_point time) noexcept { alarm_ = time; }

 private:
  [[nodiscard]] bool is_needed_anew() const noexcept;
  void run() noexcept;

  std::function<bool(Mutator&)> work_;
  std::mutex mutex_;  // for the next three
  pthread_t thread_{};
  std::optional<pthread_t> replaced_;
  bool runs_host_code_ = true;
  Clock::time_point alarm_ = kNever;
  Atomic<std::uint32_t> generation_;  // a thread ends when this changes
  Atomic<bool> exists_;
  // An unprivileged thread of low priority has started it, so one that has none will replace it.
  Atomic<bool> has_low_priority_;
  Atomic<bool> awake_;
  Atomic<bool> stopped_;
  Atomic<bool> is_working_;
  Signal signal_;
};

}  // namespace ftgc::detail
