// Finds out how many objects the finalizers make again in every collection.
//
// Such objects would bring the next collection at once, so the program is given room in proportion
// to them. But most finalizers make objects in proportion to the program's garbage, and room would
// then breed more of them without end. So a number is trusted only once it has recurred in
// collections that followed one another with next to no new objects.
#pragma once

#include <algorithm>
#include <utility>

#include "gc/pacer/measurements.h"

namespace ftgc::detail::pacer {

class Rebirth {
 public:
  // In objects.
  [[nodiscard]] std::size_t room() const noexcept { return kRoomForEachReborn * recurring_; }

  // `young` objects had been made since the collection before.
  void learn(std::size_t young, std::size_t reborn) noexcept {
    const std::size_t last = std::exchange(last_, reborn);
    const bool came_at_once = young <= last + last / kRoomForEachReborn;
    recurring_ = std::min(recurring_, reborn);
    in_a_row_ = came_at_once && reborn > recurring_ ? in_a_row_ + 1 : 0;
    if (in_a_row_ <= trust_.delay()) return;
    recurring_ = reborn;
    in_a_row_ = 0;
    trust_.fail(kTrustInRebirth);
  }

 private:
  std::size_t last_ = 0;
  std::size_t recurring_ = 0;
  unsigned in_a_row_ = 0;
  BackOff trust_;
};

}  // namespace ftgc::detail::pacer
