// What to do about an allocation that would take the heap past `heap_limit`.
#pragma once

#include <algorithm>
#include <utility>

#include "gc/pacer/measurements.h"

namespace ftgc::detail::pacer {

class HardLimit {
 public:
  // Work::none lets the allocation go ahead.
  [[nodiscard]] Work next(const Measurements& now) const noexcept {
    const std::size_t limit = now.config.hard_limit;
    const std::size_t needed = now.heap + now.wanted;
    if (limit == 0) return Work::none;
    if (now.tried == Work::none) {
      // A full collection would read much and free little, so young garbage goes first.
      const bool is_nearly_full = excess(limit, now.live) < limit / kTightShare;
      return is_nearly_full && now.young != 0 ? Work::young : Work::full;
    }
    if (now.tried == Work::young) {
      const std::size_t yield = std::max(limit / kLeastYieldShare, kLeastYield);
      return needed + yield <= limit ? Work::none : Work::full;
    }
    if (now.live + now.wanted > limit || in_a_row_ == kThrashingCollections) return Work::refusal;
    // Other threads may have used the room up again. A request that any thread's budget would
    // cover is let through, so that it is not tried for ever.
    const bool is_near_enough =
        std::min(now.wanted, excess(needed, limit)) <= kMostBytesBetweenTurns;
    return is_near_enough ? Work::none : Work::full;
  }

  void learn(const Report& report) noexcept { has_freed_ = has_freed_ || report.collected != 0; }
  void learn_from_pass(const Pass& pass, const Measurements& after) noexcept {
    if (pass.reason != Reason::heap_limit) return;
    const std::size_t limit = after.config.hard_limit;
    // A heap with no garbage is refused anyway, and is not thrashing.
    const bool is_tight =
        std::exchange(has_freed_, false) && excess(limit, after.live) < limit / kThrashingShare;
    const bool is_soon = pass.start - last_end_ < kThrashingRest * (after.now - pass.start);
    // The count starts again after a refusal, since the host may then free something.
    in_a_row_ = !is_tight ? 0 : is_soon ? in_a_row_ % kThrashingCollections + 1 : 1;
    last_end_ = after.now;
  }

 private:
  unsigned in_a_row_ = 0;   // full collections that left next to no room
  bool has_freed_ = false;  // since the last of those
  Time last_end_{};
};

}  // namespace ftgc::detail::pacer
