#include "gc/pacer/heap_goal.h"

#include <algorithm>
#include <bit>

namespace ftgc::detail::pacer {

std::size_t urgency_of(std::size_t bytes_over, std::size_t allowance) noexcept {
  const std::size_t doublings = bytes_over / (allowance / kUrgencyStepShare + 1);
  return std::size_t{1} << std::min<std::size_t>(doublings, std::countr_zero(kMostUrgency));
}

std::size_t least_allowance(const Config& config) noexcept {
  if (config.mode != Mode::concurrent) return kLeastAllowance;
  return std::min(kLeastAllowance / kAllowanceForEachYoung, config.thresholds.young) *
         kAllowanceForEachYoung;
}

std::size_t HeapGoal::within_soft_limit(std::size_t allowance,
                                        const Measurements& now) const noexcept {
  if (now.config.soft_limit == 0) return allowance;
  const std::size_t room = excess(now.config.soft_limit, now.live);
  const std::size_t floor = std::max(now.live, least_allowance(now.config) / 2) / kSoftFloorShare;
  if (room >= now.live / kTightShare) return std::min(allowance, std::max(room, floor));
  if (now.now < rest_until_) return allowance;
  // A scan that started late, after such a rest, still needs some room.
  const std::size_t used = now.scan.is_running ? excess(now.scan.heap_at_start, now.live) : 0;
  return std::min(allowance, std::max(room, used < floor ? floor : used + floor));
}

Goal HeapGoal::of(const Measurements& now, std::size_t extra_objects) const noexcept {
  const Config& config = now.config;
  const unsigned percent =
      config.growth_percent + (config.mode == Mode::gil_incremental ? kBackstopPoints : 0);
  const std::size_t usual = std::max(now.live / 100 * percent, least_allowance(config));
  const std::size_t extra = swing_.size() + now.at_home + extra_objects * kUsualObjectBytes;
  const std::size_t allowance = std::max<std::size_t>(within_soft_limit(usual + extra, now), 1);
  const std::size_t goal = now.live + allowance;

  const std::size_t base = std::min(usual, allowance);
  const std::size_t runway = config.mode == Mode::concurrent
                                 ? std::clamp(runway_ + runway_ / 4, base / kShortestRunwayShare,
                                              base / kLongestRunwayShare)
                                 : 0;
  // One huge block takes the heap far past its goal at once. That starts a pass, but
  // is no sign that threads are outrunning the collector.
  const std::size_t ceiling = goal + now.largest_block;
  return {allowance, goal - runway, ceiling, urgency_of(excess(now.heap, ceiling), base)};
}

bool HeapGoal::is_scan_behind(const Measurements& now, const Goal& goal) const noexcept {
  const Measurements::Scan& scan = now.scan;
  if (now.heap >= goal.ceiling) return true;
  if (!scan.is_running || scan.has_freed || now.heap <= scan.heap_at_start) return false;
  const double used = static_cast<double>(now.heap - scan.heap_at_start) /
                      static_cast<double>(goal.ceiling - scan.heap_at_start);
  // The first part of the runway is free, so that a thread does not help one that is just waking.
  const double grace = 1.0 / kShortestRunwayShare;
  const double expected = scan_work_for_each_ * static_cast<double>(scan.objects_at_start);
  return static_cast<double>(scan.work_done) < expected * (used - grace) / (1 - grace);
}

void HeapGoal::learn_from_pass(const Pass& pass, const Measurements& after) noexcept {
  swing_.learn_from_pass(pass.live, pass.freed, after.live);
  if (pass.reason == Reason::requested) return;
  rest_until_ = after.now + std::chrono::duration_cast<Duration>(kRestAtSoftLimit * pass.length);
}

void HeapGoal::learn_from_scan(const Measurements::Scan& scan, std::size_t peak_heap) noexcept {
  scan_work_for_each_ = static_cast<double>(scan.work_done + 1) /
                        static_cast<double>(std::max(scan.objects_at_start, kStepObjects));
  // The runway is quick to rise and slow to fall, since a late start costs stalls, and an early
  // one only work.
  const std::size_t growth = excess(peak_heap, scan.heap_at_start);
  runway_ = std::max(growth, (3 * runway_ + growth) / 4);
}

}  // namespace ftgc::detail::pacer
