// Brings a pass after a time, so that garbage does not stay while the heap is level.
#pragma once

#include <algorithm>

#include "gc/pacer/measurements.h"

namespace ftgc::detail::pacer {

class Timer {
 public:
  explicit Timer(Time start) noexcept : last_pass_(start) {}

  [[nodiscard]] Time deadline(Duration interval) const noexcept {
    if (interval == Duration::zero()) return Time::max();
    const Duration backed_off =
        std::min(interval, kLongestInterval) * std::max(fruitless_.delay(), 1U);
    return last_pass_ + std::max({interval, std::min(backed_off, kLongestInterval), rest_});
  }

  // The increments of `gil-incremental` have gone round the heap.
  void restart(Time now) noexcept { last_pass_ = now; }

  void learn_from_pass(const Pass& pass, const Measurements& after) noexcept {
    last_pass_ = after.now;
    rest_ = kRestAfterTimedPass * pass.live_cost;
    if (pass.reason == Reason::requested) return;
    // A heap that grows, or that had much garbage, belongs to a program that is busy again.
    if (pass.reason != Reason::timer || pass.collected > after.objects() / kTightShare) {
      fruitless_.succeed();
    } else {
      fruitless_.fail(pass.collected == 0 ? kTimerFindsNothing : kTimerFindsLittle);
    }
  }

 private:
  Time last_pass_;
  Duration rest_{};
  BackOff fruitless_;
};

}  // namespace ftgc::detail::pacer
