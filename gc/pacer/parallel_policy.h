// What the parallel collections of `concurrent` do, given how the last ones went.
#pragma once

#include <cstddef>
#include <cstdint>

#include "gc/pacer/measurements.h"

namespace ftgc::detail::pacer {

// Decrement barriers are set for as long as they pay, and otherwise now and then, to see if they
// would. `budget` is the work that fits in a pause.
class BarrierPolicy {
 public:
  [[nodiscard]] bool pays() const noexcept { return credit_ > 0; }
  [[nodiscard]] bool sets_next() const noexcept { return pays() || !samples_.is_waiting(); }
  // How far the search from one candidate root may go, and how many of those fill a pause.
  [[nodiscard]] std::size_t reach(std::size_t budget) const noexcept;
  [[nodiscard]] std::size_t roots_in_pause(std::size_t budget) const noexcept;

  void learn_from_young(std::size_t survivors) noexcept;
  void learn_from_searches(const SearchCost& cost, std::size_t tested, std::size_t found,
                           std::size_t budget) noexcept;

 private:
  void earn(std::int64_t objects) noexcept;

  std::int64_t credit_ = kMostBarrierCredit;
  BackOff samples_;
  std::size_t reach_ = 4 * kLeastReach;
  double work_for_each_root_ = kLeastReach / 2.0;
};

// A cycle of several threads' young objects survives their separate tests. So when many objects do,
// one thread tests them as one set, as a trial. If that finds much more, the next ones do so too.
class JointTests {
 public:
  [[nodiscard]] bool is_next_joint() const noexcept { return is_joint_; }
  void learn(std::size_t workers, std::size_t examined, std::size_t survivors) noexcept;

 private:
  BackOff trials_;
  double survival_apart_ = 0;
  bool is_joint_ = false;
};

}  // namespace ftgc::detail::pacer
