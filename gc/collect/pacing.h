// Joins the pacer to the clock, the accounts and the process.
#pragma once

#include <ftgc/detail/atomic.h>

#include <array>
#include <cstddef>
#include <cstdint>

#include "gc/collect/settings.h"
#include "gc/pacer/pacer.h"
#include "threads/system/futex.h"

namespace ftgc::detail {

// Its atomics are relaxed, since they only steer.
class Pacing {
 public:
  explicit Pacing(const Settings& settings) noexcept;

  // Any attached thread calls these.
  // All that is the same in every mode.
  [[nodiscard]] pacer::Measurements measure() const noexcept;
  [[nodiscard]] pacer::Action next(const pacer::Measurements& now) const noexcept;
  // Each takes the time from coarse_now.
  [[nodiscard]] bool is_timer_due(Clock::time_point now) const noexcept {
    return now >= Clock::time_point(Clock::duration(deadline_.load(relaxed)));
  }
  [[nodiscard]] bool is_sample_due(Clock::time_point now) const noexcept;
  // Reads the size of the process, if that is due.
  void sample_process() noexcept;

  // With the collection lock, or before any thread can call the others.
  void learn(const pacer::Report& report, const pacer::Measurements& after) noexcept;
  void publish() noexcept;

 private:
  const Settings& settings_;
  pacer::Pacer pacer_;
  // A copy of that, which threads read with no lock.
  std::array<Atomic<std::uint64_t>, sizeof(pacer::Pacer) / sizeof(std::uint64_t)> published_;
  Atomic<Clock::rep> deadline_;

  mutable Atomic<std::size_t> fewest_objects_;
  Atomic<Clock::rep> next_sample_;
  Atomic<std::size_t> resident_;
  Atomic<std::size_t> least_resident_;  // 0 from the end of a pass until the next sample
};

}  // namespace ftgc::detail
