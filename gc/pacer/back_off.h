// Exponential back-off, for anything that is worth trying again only now and then.
#pragma once

#include <algorithm>
#include <cstdint>

namespace ftgc::detail::pacer {

class alignas(8) BackOff {
 public:
  // After `grace` failures in a row the delay is `first`. Each further failure multiplies it by
  // `factor`, up to `most`. The user chooses its unit.
  struct Curve {
    std::uint32_t grace;
    std::uint32_t first;
    std::uint32_t factor;
    std::uint32_t most;
  };

  [[nodiscard]] std::uint32_t failures() const noexcept { return failures_; }
  [[nodiscard]] std::uint32_t delay() const noexcept { return delay_; }
  [[nodiscard]] bool is_waiting() const noexcept { return delay_ != 0; }

  void succeed() noexcept { *this = {}; }
  void fail(const Curve& curve) noexcept { follow(curve, std::min(failures_ + 1, kMostCounted)); }
  // A success that forgives only half of the failures.
  void ease(const Curve& curve) noexcept { follow(curve, failures_ / 2); }
  // One unit of the delay has gone by.
  void count_down() noexcept { delay_ -= is_waiting() ? 1 : 0; }

 private:
  static constexpr std::uint32_t kMostCounted = 64;

  void follow(const Curve& curve, std::uint32_t failures) noexcept {
    failures_ = failures;
    std::uint64_t delay = failures > curve.grace ? curve.first : 0;
    for (std::uint32_t step = curve.grace + 1; step < failures && delay < curve.most; ++step) {
      delay *= curve.factor;
    }
    delay_ = static_cast<std::uint32_t>(std::min<std::uint64_t>(delay, curve.most));
  }

  std::uint32_t failures_ = 0;
  std::uint32_t delay_ = 0;
};

}  // namespace ftgc::detail::pacer
