#pragma once

#include <algorithm>
#include <cstddef>

#include "gc/pacer/constants.h"
#include "gc/pacer/measurements.h"

namespace ftgc::detail::pacer {

// How much that was alive has gone by counting and come again, as a temporary buffer or a syntax
// tree does. Its next return is no sign of garbage. The unit may be bytes or objects.
class Swing {
 public:
  [[nodiscard]] std::size_t size() const noexcept { return size_; }

  // What the last pass left alive had fallen to `least` by the start of this one. `freed` is what
  // this pass found dead, and not what went by counting meanwhile.
  void learn_from_pass(std::size_t least, std::size_t freed, std::size_t after) noexcept {
    // It is forgotten if the pass freed much, since its room then held garbage.
    const bool has_freed_much = freed > std::max(size_ / 2, after / kTurnover);
    if (has_freed_much) size_ = 0;
    trough_ = has_freed_much ? least : std::min(trough_, least);
    // The pass may have come early in the return, so as much again is expected, up to the peak.
    size_ = std::max(size_, std::min(excess(peak_, trough_), 2 * excess(after, trough_)));
    if (has_freed_much || after >= peak_) peak_ = trough_ = after;
  }

 private:
  std::size_t size_ = 0;
  // The return may take several passes, so it is measured from the lowest point since the highest.
  std::size_t peak_ = 0;
  std::size_t trough_ = 0;
};

}  // namespace ftgc::detail::pacer
