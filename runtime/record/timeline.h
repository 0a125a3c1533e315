#pragma once

#include <array>
#include <chrono>
#include <cstddef>
#include <utility>
#include <vector>

namespace ftgc::detail::record {

// The longest pause in each of a fixed number of slices of a run. Slices widen as the run goes on.
class Timeline {
 public:
  using Duration = std::chrono::nanoseconds;
  static constexpr std::size_t kSlices = 512;

  struct Entry {
    Duration start{};  // not negative
    Duration length{};
  };

  void add(Entry pause) {
    while (slice_of(pause) >= kSlices) {
      width_ *= 2;
      for (const Entry& entry : std::exchange(longest_, {})) keep_if_longest(entry);
    }
    keep_if_longest(pause);
  }

  // In order of time.
  [[nodiscard]] std::vector<Entry> entries() const {
    std::vector<Entry> entries(longest_.begin(), longest_.end());
    std::erase_if(entries, [](const Entry& entry) { return entry.length == Duration::zero(); });
    return entries;
  }

 private:
  [[nodiscard]] std::size_t slice_of(Entry pause) const {
    return static_cast<std::size_t>(pause.start / width_);
  }
  void keep_if_longest(Entry pause) {
    Entry& longest = longest_[slice_of(pause)];
    if (pause.length > longest.length) longest = pause;
  }

  Duration width_ = std::chrono::microseconds(100);
  std::array<Entry, kSlices> longest_{};
};

}  // namespace ftgc::detail::record
