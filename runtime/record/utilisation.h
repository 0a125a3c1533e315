#pragma once

#include <algorithm>
#include <chrono>
#include <deque>

namespace ftgc::detail::record {

// The least share of any window of one length that lay outside pauses. Memory is bounded however
// many pauses there are, at the price that the share may be up to 1/128 too low.
class MinimumUtilisation {
 public:
  using Duration = std::chrono::nanoseconds;

  explicit MinimumUtilisation(Duration window) : window_(window) {}

  // Pauses come in order and do not overlap. Some worst window ends where a pause does, so those
  // are the only ones to look at.
  void add(Duration start, Duration end) {
    if (spans_.empty() || end - spans_.back().start > window_ / kResolution) {
      spans_.push_back({start, end, {}});
    }
    spans_.back().end = end;
    spans_.back().paused += end - start;
    paused_ += end - start;

    const Duration opens = end - window_;
    for (; spans_.front().end <= opens; spans_.pop_front()) paused_ -= spans_.front().paused;
    const Span& oldest = spans_.front();
    const Duration inside = std::min(oldest.paused, oldest.end - opens);
    most_paused_ = std::max(most_paused_, paused_ - oldest.paused + inside);
  }

  [[nodiscard]] Duration window() const { return window_; }
  [[nodiscard]] double share() const {
    return 1 - static_cast<double>(most_paused_.count()) / static_cast<double>(window_.count());
  }

 private:
  static constexpr int kResolution = 128;

  // One pause, or several that lie close together.
  struct Span {
    Duration start;
    Duration end;
    Duration paused;
  };

  Duration window_;
  std::deque<Span> spans_;  // those that reach into the latest window
  Duration paused_{};       // in all of them
  Duration most_paused_{};
};

}  // namespace ftgc::detail::record
