#pragma once

#include <cstddef>
#include <cstdint>

#include "gc/collect/collection.h"

namespace ftgc::detail {

inline constexpr std::size_t kLargestBatch = 16'384;
inline constexpr std::size_t kDestroySlice = 4 * kLargestBatch;

// How many objects of one kind fit in a pause. Relaxed: it only steers pacing.
class PauseSize {
 public:
  explicit PauseSize(const Settings& settings) noexcept : settings_(settings) {}

  void learn(Clock::duration work_in_pause, std::size_t examined) noexcept {
    const pacer::Cost next = pacer::next_cost(cost(), work_in_pause, examined);
    picoseconds_each_.store(static_cast<std::int64_t>(next.count() * 1000) + 1, relaxed);
  }
  [[nodiscard]] std::size_t objects() const noexcept {
    return pacer::objects_per_pause(settings_.options.pause_goal, cost());
  }

 private:
  [[nodiscard]] pacer::Cost cost() const noexcept {
    return pacer::Cost(static_cast<double>(picoseconds_each_.load(relaxed)) / 1000);
  }

  const Settings& settings_;
  Atomic<std::int64_t> picoseconds_each_{20'000};
};

}  // namespace ftgc::detail
