// How many young objects start a collection, and whether they are worth a test.
#pragma once

#include <cstddef>

#include "gc/pacer/measurements.h"
#include "gc/pacer/swing.h"

namespace ftgc::detail::pacer {

class YoungPolicy {
 public:
  // `old_work` is the cost of reading the old objects, and `in_pause` what a short pause can test.
  [[nodiscard]] std::size_t limit(const Measurements& now, std::size_t old_work,
                                  std::size_t in_pause, std::size_t room_for_reborn) const noexcept;
  [[nodiscard]] bool may_skip_test() const noexcept { return fruitless_.is_waiting(); }

  void learn(const Report& report, const Measurements& after) noexcept;

 private:
  [[nodiscard]] bool is_heap_level(const Config& config) const noexcept;
  [[nodiscard]] std::size_t places_of_the_dead(const Measurements& now) const noexcept;

  BackOff fruitless_;
  BackOff long_waits_;
  Swing swing_;                    // in `stw`, of objects
  std::size_t objects_after_ = 0;  // the last collection
};

}  // namespace ftgc::detail::pacer
