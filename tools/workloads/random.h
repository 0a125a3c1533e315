#pragma once

#include <cstddef>
#include <cstdint>

namespace ftgc::workloads {

// SplitMix64: cheap beside an allocation, and the same with every standard library.
class Random {
 public:
  explicit Random(std::uint64_t seed) noexcept : state_(mix(seed)) {}

  static std::uint64_t mix(std::uint64_t bits) noexcept {
    bits = (bits ^ (bits >> 30U)) * 0xBF58476D1CE4E5B9U;
    bits = (bits ^ (bits >> 27U)) * 0x94D049BB133111EBU;
    return bits ^ (bits >> 31U);
  }

  std::uint64_t next() noexcept { return mix(state_ += 0x9E3779B97F4A7C15U); }
  // `bound` is at most 2^32.
  std::size_t below(std::size_t bound) noexcept { return ((next() >> 32U) * bound) >> 32U; }

 private:
  std::uint64_t state_;
};

}  // namespace ftgc::workloads
