#include "gc/backends/rounds/round_pacer.h"

#include <algorithm>
#include <utility>

namespace ftgc::detail::pacer {

void FallWork::add(const FallWork& other) noexcept {
  falls += other.falls;
  work += other.work;
  cut_short += other.cut_short;
  largest = std::max(largest, other.largest);
}

std::size_t Wiring::reach(std::size_t budget) const noexcept {
  return std::max(std::min(reach_, budget / 2), kLeastReach);
}

std::size_t Wiring::falls_for_a_round(std::size_t budget) const noexcept {
  // Short of the budget, so that a round seldom leaves any over.
  return static_cast<std::size_t>(0.75 * static_cast<double>(budget) / work_per_fall_) + 1;
}

void Wiring::earn(std::int64_t objects) noexcept {
  // The debt stays small, so that a change for the better soon shows.
  credit_ = std::clamp(credit_ + objects, -kMostCredit / 16, kMostCredit);
}

void Wiring::learn_from_young(std::size_t survivors) noexcept {
  constexpr std::size_t kWiredForOneTested = 16;
  if (wires_next_survivors()) earn(-static_cast<std::int64_t>(survivors / kWiredForOneTested));
  ++rounds_;
}

void Wiring::learn_from_falls(const FallWork& cost, std::size_t tested, std::size_t found,
                              std::size_t budget) noexcept {
  if (cost.falls == 0) return;
  // A scan reads more objects for each that it frees, but in order, and beside the threads.
  const std::size_t in_vain = tested == 0 ? cost.work : cost.work * (tested - found) / tested;
  earn(2 * (static_cast<std::int64_t>(found) - static_cast<std::int64_t>(in_vain)) -
       static_cast<std::int64_t>(cost.falls));

  const double each = static_cast<double>(cost.work) / static_cast<double>(cost.falls);
  work_per_fall_ += (std::max(each, 1.0) - work_per_fall_) / 2;
  const std::size_t used = reach(budget);
  if (cost.cut_short != 0 && (2 * cost.cut_short > cost.falls || 2 * cost.largest > used)) {
    reach_ = 2 * used;
  } else if (4 * cost.largest < used) {
    reach_ = used / 2;
  }
}

void Sharing::learn(std::size_t testers, std::size_t examined, std::size_t survivors) noexcept {
  if (examined == 0) return;
  const double survival = static_cast<double>(survivors) / static_cast<double>(examined);
  if (std::exchange(is_trial_, false)) {
    const bool finds_more = survival < 0.75 * survival_when_shared_;
    joint_rounds_ = finds_more ? kSpell : 0;
    rounds_before_trial_ = finds_more ? 0 : kSpell;
  } else if (joint_rounds_ != 0) {
    --joint_rounds_;
  } else if (rounds_before_trial_ != 0) {
    --rounds_before_trial_;
  } else if (testers > 1 && survival > 0.125) {
    survival_when_shared_ = survival;
    joint_rounds_ = 1;
    is_trial_ = true;
  }
}

}  // namespace ftgc::detail::pacer
