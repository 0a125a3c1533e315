// How large the heap may grow before the next pass must be over. The rule is that of Go's pacer:
// the live bytes, and a percentage of them.
#pragma once

#include <cstddef>

#include "gc/pacer/measurements.h"
#include "gc/pacer/swing.h"

namespace ftgc::detail::pacer {

struct Goal {
  std::size_t allowance;  // above the live bytes
  std::size_t trigger;    // the heap size at which a pass starts
  std::size_t ceiling;    // the heap size past which threads are throttled
  std::size_t urgency;    // 1, doubled for each eighth of the allowance past the ceiling
};

std::size_t urgency_of(std::size_t bytes_over, std::size_t allowance) noexcept;

// What even an empty heap may grow by.
std::size_t least_allowance(const Config& config) noexcept;

class HeapGoal {
 public:
  // `extra_objects` may be made on top of the allowance.
  [[nodiscard]] Goal of(const Measurements& now, std::size_t extra_objects) const noexcept;
  // Whether the scan must be helped, if it is to end before the heap reaches the ceiling.
  [[nodiscard]] bool is_scan_behind(const Measurements& now, const Goal& goal) const noexcept;

  void learn_from_pass(const Pass& pass, const Measurements& after) noexcept;
  void learn_from_scan(const Measurements::Scan& scan, std::size_t peak_heap) noexcept;

 private:
  [[nodiscard]] std::size_t within_soft_limit(std::size_t allowance,
                                              const Measurements& now) const noexcept;

  Swing swing_;  // in bytes
  Time rest_until_{};
  std::size_t runway_ = 0;  // how far the heap grew during recent scans
  double scan_work_for_each_ = kScanWorkForEachObject;
};

}  // namespace ftgc::detail::pacer
