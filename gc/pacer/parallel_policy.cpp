#include "gc/pacer/parallel_policy.h"

#include <algorithm>

namespace ftgc::detail::pacer {

std::size_t BarrierPolicy::reach(std::size_t budget) const noexcept {
  return std::max(std::min(reach_, budget / 2), kLeastReach);
}

std::size_t BarrierPolicy::roots_in_pause(std::size_t budget) const noexcept {
  // It is short of the budget, so that a pause seldom leaves any over.
  return static_cast<std::size_t>(0.75 * static_cast<double>(budget) / work_for_each_root_) + 1;
}

void BarrierPolicy::earn(std::int64_t objects) noexcept {
  credit_ = std::clamp(credit_ + objects, -kMostBarrierDebt, kMostBarrierCredit);
}

void BarrierPolicy::learn_from_young(std::size_t survivors) noexcept {
  if (sets_next()) earn(-static_cast<std::int64_t>(survivors / kBarriersForOneTested));
  samples_.is_waiting() ? samples_.count_down() : samples_.fail(kBarrierSamples);
}

void BarrierPolicy::learn_from_searches(const SearchCost& cost, std::size_t tested,
                                        std::size_t found, std::size_t budget) noexcept {
  if (cost.roots == 0) return;
  // A scan reads more objects for each that it frees, but in order, and beside the threads.
  const std::size_t in_vain = tested == 0 ? cost.work : cost.work * (tested - found) / tested;
  earn(2 * (static_cast<std::int64_t>(found) - static_cast<std::int64_t>(in_vain)) -
       static_cast<std::int64_t>(cost.roots));

  const double each = static_cast<double>(cost.work) / static_cast<double>(cost.roots);
  work_for_each_root_ += (std::max(each, 1.0) - work_for_each_root_) / 2;
  const std::size_t used = reach(budget);
  if (cost.cut_short != 0 && (2 * cost.cut_short > cost.roots || 2 * cost.largest > used)) {
    reach_ = 2 * used;
  } else if (4 * cost.largest < used) {
    reach_ = used / 2;
  }
}

void JointTests::learn(std::size_t workers, std::size_t examined, std::size_t survivors) noexcept {
  if (examined == 0) return;
  const double survival = static_cast<double>(survivors) / static_cast<double>(examined);
  if (trials_.is_waiting()) {
    trials_.count_down();
    is_joint_ = is_joint_ && trials_.is_waiting();
  } else if (is_joint_) {
    // That was the trial. A smaller gain would not make up for the longer pause.
    is_joint_ = survival < 0.75 * survival_apart_;
    trials_.fail(kJointTrials);
  } else if (workers > 1 && survival > 1.0 / kTightShare) {
    survival_apart_ = survival;
    is_joint_ = true;
  }
}

}  // namespace ftgc::detail::pacer
