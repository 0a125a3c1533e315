#include "gc/pacer/throttle.h"

#include <algorithm>

namespace ftgc::detail::pacer {

Throttle throttle_for(const Measurements& now, const Goal& goal, bool is_behind,
                      bool must_wait) noexcept {
  using Duty = Throttle::Duty;
  const bool has_pieces = now.scan.is_running || now.has_garbage_left || now.has_drops_left;
  Throttle throttle;
  if (has_pieces && !now.has_background) {
    throttle = {Duty::work, goal.urgency > 1 || must_wait};
  } else if (has_pieces && is_behind) {
    throttle = {goal.urgency <= kMostUrgencyToAssist ? Duty::assist : Duty::work, true};
  } else if (must_wait) {
    throttle = {Duty::wait, true};
  } else {
    return {};
  }

  // The debt is in proportion to what the thread allocates. It is paid in turns of the pause goal,
  // so a thread that owes more takes more turns. They grow longer only after a large allocation, or
  // when they can come no more often.
  const Duration owed = kTimeOwed * goal.urgency;
  const Duration turn = std::min(now.config.pause_goal, owed);
  const std::size_t bytes_for_turn =
      std::max<std::size_t>(kMostBytesBetweenTurns * turn / owed, kFewestBytesBetweenTurns);
  const std::size_t growth = std::min(now.own_growth, kMostBytesBetweenTurns);
  const Duration debt = owed * growth / kMostBytesBetweenTurns;
  throttle.slice = {throttle.is_behind ? std::max(turn, debt) : turn,
                    kObjectsInTurn + now.own_growth / kBytesForEachDestroyed};
  throttle.patience = owed;
  // A collection takes what waits for drop_later for alive, so the goal does not bound it. Slow
  // destructors must then bring the next turn sooner.
  if (now.has_drops_left && !now.has_background) {
    const std::size_t dropped = std::min(now.dropped_in_last_slice, kObjectsInTurn);
    throttle.bytes_until_next =
        std::max(dropped * kBytesForEachDestroyed, kFewestBytesBetweenTurns);
  }
  if (!throttle.is_behind) return throttle;
  throttle.bytes_until_next = std::min(throttle.bytes_until_next, bytes_for_turn);
  // Each pause brings a thread here too, and must not cost it a second turn for the same bytes.
  if (growth < throttle.bytes_until_next / 2) {
    throttle.is_behind = false;
    if (now.has_background || !has_pieces) throttle.duty = Duty::none;
  }
  return throttle;
}

}  // namespace ftgc::detail::pacer
