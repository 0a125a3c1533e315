#pragma once

#include <algorithm>
#include <chrono>
#include <cstddef>

#include "gc/pacer/constants.h"

namespace ftgc::detail::pacer {

// How many objects of one kind fit in a pause, from a moving average of their cost.
class PauseSize {
 public:
  // Half the goal is left for reaching the safepoint, and for pauses above the average.
  [[nodiscard]] std::size_t objects(Duration pause_goal) const noexcept {
    return static_cast<std::size_t>(std::clamp(Cost(pause_goal) / (2 * cost_),
                                               static_cast<double>(kFewestInPause),
                                               static_cast<double>(kMostInPause)));
  }

  void learn(Duration pause, std::size_t objects) noexcept {
    if (objects < kFewestInPause) return;
    // A thread that lost its core in one pause says little about the next.
    const Cost sample = std::min(Cost(pause) / static_cast<double>(objects), 4 * cost_);
    cost_ += (sample - cost_) / 8;
  }

 private:
  using Cost = std::chrono::duration<double, std::nano>;

  Cost cost_{kFirstCost};
};

}  // namespace ftgc::detail::pacer
