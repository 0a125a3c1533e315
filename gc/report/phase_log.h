#pragma once

#include <ftgc/events.h>

#include <array>
#include <cstddef>
#include <span>

#include "threads/system/futex.h"

namespace ftgc::detail {

// The phases of one collection, in order and without overlap.
class PhaseLog {
 public:
  // Ends the phase in progress, if any, and begins another.
  void begin(Phase phase) noexcept {
    const Clock::time_point now = end();
    if (size_ == phases_.size()) return;
    phases_[size_++] = {phase, now, now};
    open_ = true;
  }
  // Returns the time.
  Clock::time_point end() noexcept {
    const Clock::time_point now = Clock::now();
    if (open_) phases_[size_ - 1].end = now;
    open_ = false;
    return now;
  }
  [[nodiscard]] std::span<const PhaseTime> phases() const noexcept {
    return {phases_.data(), size_};
  }

 private:
  std::array<PhaseTime, 12> phases_;
  std::size_t size_ = 0;
  bool open_ = false;
};

}  // namespace ftgc::detail
