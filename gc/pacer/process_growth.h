// Brings a pass when the process grows by more than the heap explains, since garbage may own
// memory from malloc.
//
// malloc keeps what that pass frees, so the process does not shrink, and the next growth would
// start from there. So the heap growth that brought the pass becomes a cap. Passes at that cap
// reuse the same memory. Now and then a probe raises it, in case the program has changed.
#pragma once

#include <algorithm>

#include "gc/pacer/heap_goal.h"
#include "gc/pacer/measurements.h"

namespace ftgc::detail::pacer {

class ProcessGrowth {
 public:
  [[nodiscard]] bool is_due(const Measurements& now) const noexcept {
    if (cap_ != 0 && excess(now.heap, now.live) >= cap_ && now.now >= rest_until_) return true;
    return unexplained(now) >= allowance(now);
  }

  // Threads that outrun the destruction of such garbage are throttled, as they are past the heap's
  // goal. A scan is no reason for that, since any heap may grow by many small caps during one.
  [[nodiscard]] std::size_t urgency(const Measurements& now) const noexcept {
    if (!now.has_garbage_left && (cap_ == 0 || now.config.mode == Mode::concurrent)) return 1;
    if (cap_ != 0) return urgency_of(excess(now.heap, now.live + 2 * cap_), cap_);
    return urgency_of(excess(unexplained(now), 2 * allowance(now)), allowance(now));
  }

  // A few objects may own all that a cap stands for, so threads must then ask more often.
  [[nodiscard]] std::size_t bytes_between_turns() const noexcept {
    return cap_ == 0 ? SIZE_MAX : std::max(cap_ / 4, kFewestBytesBetweenTurns);
  }

  void learn_from_pass(const Pass& pass, const Measurements& after) noexcept {
    if (pass.reason != Reason::process_growth) return;
    rest_until_ = after.now + std::max(kLeastRestAtCap, kRestAfterCappedPass * pass.live_cost);
    const std::size_t heap_growth = excess(pass.heap, pass.live);
    if (pass.collected == 0 || 2 * excess(pass.heap, after.live) < heap_growth) {
      *this = {};  // garbage was not the cause
      return;
    }
    if (pass.resident == 0) return;  // with no new sample, a probe cannot be judged
    // Only what is not the heap's counts, and a little growth is noise.
    const std::size_t foreign = excess(pass.resident, pass.heap + pass.heap / 4);
    const bool has_grown = foreign > peak_ + kLeastProcessGrowth / 16;
    if (cap_ == 0 || heap_growth < cap_) {
      cap_ = heap_growth + 1;
    } else if (probes_.is_waiting()) {
      probes_.count_down();
    } else if (has_grown) {
      cap_ -= cap_ / (kProbeShare + 1);
      probes_.fail(kFailedProbe);
    } else {
      cap_ += cap_ / kProbeShare + 1;
    }
    peak_ = std::max(peak_, foreign);
  }

 private:
  // The heap's side tables and free blocks add about a quarter to it.
  static std::size_t unexplained(const Measurements& now) noexcept {
    const std::size_t heap_growth = excess(now.heap, now.live);
    return excess(now.resident, now.least_resident + heap_growth + heap_growth / 4);
  }
  static std::size_t allowance(const Measurements& now) noexcept {
    return std::max(now.least_resident / 100 * now.config.growth_percent, kLeastProcessGrowth);
  }

  std::size_t cap_ = 0;  // 0 is none
  std::size_t peak_ = 0;
  Time rest_until_{};
  BackOff probes_;
};

}  // namespace ftgc::detail::pacer
