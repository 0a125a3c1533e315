#pragma once

#include <chrono>
#include <condition_variable>
#include <mutex>
#include <string>
#include <thread>

#include "stress/failure.h"
#include "stress/relaxed.h"

namespace ftgc::stress {

// Turns a hang into a failure. It counts its own ticks, not the clock, so time for which the whole
// process was stopped does not count.
class Watchdog {
 public:
  explicit Watchdog(std::chrono::seconds patience)
      : thread_([this, patience](const std::stop_token& stop) { watch(stop, patience); }) {}

  // Says that the run has moved on, and what it does now.
  void progress(const char* activity) {
    activity_.set(activity);
    moved_.set(true);
  }

 private:
  void watch(const std::stop_token& stop, std::chrono::seconds patience) {
    constexpr std::chrono::seconds kTick{1};
    std::mutex mutex;
    std::condition_variable_any never;
    std::unique_lock lock(mutex);
    for (std::chrono::seconds still{0}; still < patience;) {
      if (never.wait_for(lock, stop, kTick, [&stop] { return stop.stop_requested(); })) return;
      still = moved_.exchange(false) ? std::chrono::seconds{0} : still + kTick;
    }
    const char* activity = activity_.get();
    fail_with_threads("hang: no progress for " + std::to_string(patience.count()) + " s while " +
                      (activity != nullptr ? activity : "starting"));
  }

  Relaxed<const char*> activity_;
  Relaxed<bool> moved_;
  std::jthread thread_;
};

}  // namespace ftgc::stress
