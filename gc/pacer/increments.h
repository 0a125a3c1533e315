// How much old work an increment does. As in CPython, young objects earn credit that old ones use.
#pragma once

#include <algorithm>

#include "gc/pacer/measurements.h"

namespace ftgc::detail::pacer {

class Increments {
 public:
  // With k objects of work for each survivor, the heap peaks near 1 + 1/(k-1) + 1/k times the live
  // objects. The last term keeps a pass moving when nothing survives.
  [[nodiscard]] double credit(const Measurements& now, Work work) const noexcept {
    const double for_each_survivor = 1 + 200.0 / now.config.growth_percent;
    const auto divisor = static_cast<double>(now.config.thresholds.middle);
    const bool tests = work == Work::increment && divisor != 0;
    return credit_ + for_each_survivor * static_cast<double>(growth(now)) +
           (tests ? static_cast<double>(now.young) / divisor : 0);
  }

  // Whether the young objects only take the place of old ones. Any garbage among them makes the
  // heap grow, and so brings tests back, and a pass that finds it.
  [[nodiscard]] bool is_heap_level(const Measurements& now) const noexcept {
    return now.config.has_default_thresholds && growth(now) <= now.young / kSoftFloorShare &&
           now.young <= 2 * now.config.thresholds.young;
  }

  void learn(const Report& report, const Measurements& after) noexcept {
    const Measurements& before = report.before;
    const bool is_paced = report.reason == Reason::allocation;
    if (is_paced) {
      credit_ = credit(before, report.work);
      free_places_ = excess(places(before), survivors(before));
    } else if (report.work == Work::increment) {
      credit_ = kStepObjects;
    }
    old_after_ = is_paced ? after.middle + after.old : 0;
    if (report.work == Work::promotion) young_survivors_ = before.young;
    if (report.work == Work::increment) spend(report);
    if (report.work == Work::full) {
      // It has done the work of a pass, so the next need not begin at once.
      const auto done =
          static_cast<double>(std::max(report.survivors, excess(report.live_work, kFreeEdgeWork)));
      credit_ = std::clamp(credit_, -kCostOfHugeClosure * done, -done);
    }
  }

 private:
  // A survivor that takes the place of an old object that died by counting calls for no work.
  [[nodiscard]] std::size_t places(const Measurements& now) const noexcept {
    return std::min(free_places_ + excess(old_after_, now.middle + now.old), kMostPlaces);
  }
  [[nodiscard]] std::size_t survivors(const Measurements& now) const noexcept {
    return std::min(young_survivors_, now.young);
  }
  [[nodiscard]] std::size_t growth(const Measurements& now) const noexcept {
    return excess(survivors(now), places(now));
  }

  // Credit is not saved up, which would make a later pause long.
  void spend(const Report& report) noexcept {
    young_survivors_ = report.young_survivors;
    credit_ -= report.marking_work;
    const double debt = std::min(credit_, 0.0);
    const double overrun = debt - std::min(credit_ - report.closure_work, 0.0);
    credit_ = debt - overrun * (overrun > kHugeClosure ? kCostOfHugeClosure : 1);
  }

  double credit_ = 0;
  std::size_t young_survivors_ = 0;  // of the last increment
  std::size_t old_after_ = 0;        // that increment, or 0 if another collection has come since
  std::size_t free_places_ = 0;
};

}  // namespace ftgc::detail::pacer
