#include "gc/pacer/young_policy.h"

#include <algorithm>

namespace ftgc::detail::pacer {

bool YoungPolicy::is_heap_level(const Config& config) const noexcept {
  return config.has_default_thresholds && fruitless_.failures() >= kFruitlessInARow &&
         !long_waits_.is_waiting();
}

// As in CPython, a death offsets a birth, so a heap that counting keeps level is left alone.
std::size_t YoungPolicy::places_of_the_dead(const Measurements& now) const noexcept {
  if (!is_heap_level(now.config)) return 0;
  const std::size_t places = std::min(objects_after_, now.fewest_objects + kMostPlaces);
  const std::size_t free = excess(places, now.middle + now.old);
  return now.config.mode == Mode::gil ? free : std::min(free, kMostPlaces);
}

std::size_t YoungPolicy::limit(const Measurements& now, std::size_t old_work, std::size_t in_pause,
                               std::size_t room_for_reborn) const noexcept {
  const Config& config = now.config;
  const std::size_t threshold = std::clamp<std::size_t>(config.thresholds.young, 1, SIZE_MAX / 2);
  if (config.mode == Mode::concurrent) {
    return std::min(threshold, in_pause) * (may_skip_test() ? kPromotedForOneTested : 1);
  }

  const std::size_t least = std::max(threshold, room_for_reborn);
  if (config.mode != Mode::stw) return least + places_of_the_dead(now);
  // Each collection in `stw` reads all that is old, so the total work stays linear only thus.
  return std::max(least, old_work / 100 * config.growth_percent) +
         (config.has_default_thresholds ? swing_.size() : 0);
}

void YoungPolicy::learn(const Report& report, const Measurements& after) noexcept {
  const Mode mode = after.config.mode;
  if (mode == Mode::concurrent) {
    if (report.reason == Reason::requested) fruitless_.succeed();
    if (report.reason != Reason::allocation ||
        (report.work != Work::young && report.work != Work::start_pass)) {
      return;
    }
    if (may_skip_test()) {
      fruitless_.count_down();
    } else if (kRoomForEachReborn * report.reborn > std::max(report.examined, kFewestInPause)) {
      fruitless_.fail(kSkippedAfterRebirth);
    } else if (report.examined >= kFewestInPause) {
      // So little is left for the pass, which finds it at less cost.
      const bool is_fruitless = report.examined - report.survivors < report.examined / kTurnover;
      is_fruitless ? fruitless_.fail(kSkippedInConcurrent) : fruitless_.succeed();
    }
    return;
  }
  if (mode == Mode::stw) {
    return swing_.learn_from_pass(report.before.old, excess(report.examined, report.survivors),
                                  report.survivors);
  }
  objects_after_ = after.objects();
  if (report.work == Work::promotion) return fruitless_.count_down();
  const bool waited_too_long = mode == Mode::gil_incremental && is_heap_level(after.config) &&
                               report.before.young >= kMostPlaces;
  waited_too_long ? long_waits_.fail(kWaitedTooLong) : long_waits_.count_down();
  const bool is_fruitless = report.reason != Reason::requested && report.collected == 0;
  is_fruitless ? fruitless_.fail(kSkippedIncrements) : fruitless_.succeed();
}

}  // namespace ftgc::detail::pacer
