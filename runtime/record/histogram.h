#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <chrono>
#include <cmath>
#include <cstddef>
#include <cstdint>

namespace ftgc::detail::record {

// Durations in 18 KiB, however many there are. Percentiles are at most 1/64 too high; the count,
// the total and the maximum are exact. It is trivially copyable, and for one thread at a time.
class Histogram {
 public:
  using Duration = std::chrono::nanoseconds;

  void record(Duration duration) noexcept {
    duration = std::max(duration, Duration::zero());
    ++buckets_[bucket_of(static_cast<std::uint64_t>(duration.count()))];
    ++count_;
    total_ += duration;
    max_ = std::max(max_, duration);
  }

  void merge(const Histogram& other) noexcept {
    for (std::size_t bucket = 0; bucket < kBuckets; ++bucket) {
      buckets_[bucket] += other.buckets_[bucket];
    }
    count_ += other.count_;
    total_ += other.total_;
    max_ = std::max(max_, other.max_);
  }

  [[nodiscard]] std::uint64_t count() const noexcept { return count_; }
  [[nodiscard]] Duration total() const noexcept { return total_; }
  [[nodiscard]] Duration max() const noexcept { return max_; }

  // The least duration that `percent` of the records do not exceed; zero if there are none.
  [[nodiscard]] Duration percentile(double percent) const noexcept {
    const double rank = std::max(1.0, std::ceil(percent * static_cast<double>(count_) / 100));
    std::uint64_t seen = 0;
    for (std::size_t bucket = 0; bucket + 1 < kBuckets; ++bucket) {
      seen += buckets_[bucket];
      if (static_cast<double>(seen) >= rank) return std::min(top_of(bucket), max_);
    }
    return max_;
  }

 private:
  // Each power of two has 64 buckets. The last takes everything from about 36 minutes.
  static constexpr unsigned kPrecision = 6;
  static constexpr std::size_t kBuckets = std::size_t{36} << kPrecision;

  static std::size_t bucket_of(std::uint64_t nanoseconds) noexcept {
    const auto shift = static_cast<std::size_t>(std::bit_width(nanoseconds >> (kPrecision + 1)));
    return std::min((shift << kPrecision) + (nanoseconds >> shift), kBuckets - 1);
  }

  static Duration top_of(std::size_t bucket) noexcept {
    const std::size_t shift = std::max<std::size_t>(bucket >> kPrecision, 1) - 1;
    return Duration(static_cast<Duration::rep>((bucket - (shift << kPrecision) + 1) << shift) - 1);
  }

  std::array<std::uint64_t, kBuckets> buckets_{};
  std::uint64_t count_ = 0;
  Duration total_{};
  Duration max_{};
};

}  // namespace ftgc::detail::record
