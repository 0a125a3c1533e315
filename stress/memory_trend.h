#pragma once

#include <unistd.h>

#include <algorithm>
#include <cstddef>
#include <fstream>
#include <optional>
#include <vector>

#include "stress/failure.h"

namespace ftgc::stress {

inline std::size_t resident_bytes() {
  std::size_t mapped_pages = 0;
  std::size_t resident_pages = 0;
  std::ifstream statm("/proc/self/statm");
  require(static_cast<bool>(statm >> mapped_pages >> resident_pages),
          "cannot read /proc/self/statm");
  return resident_pages * static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
}

// Resident bytes in the middle third of a run and in the last third. The first is left to warm up.
struct MemoryTrend {
  std::size_t middle = 0;
  std::size_t last = 0;

  // The allowance is for the allocators' caches, the sanitizers' among them.
  [[nodiscard]] bool is_flat() const { return last <= middle + middle / 20 + (8U << 20U); }
};

// Takes the median of each third. With too few samples there is no trend to judge.
inline std::optional<MemoryTrend> trend_of(std::vector<std::size_t> samples) {
  constexpr std::ptrdiff_t kLeastInThird = 6;
  const std::ptrdiff_t third = std::ssize(samples) / 3;
  if (third < kLeastInThird) return std::nullopt;
  const auto median_before = [third](auto end) {
    std::sort(end - third, end);
    return *(end - third + third / 2);
  };
  return MemoryTrend{median_before(samples.end() - third), median_before(samples.end())};
}

}  // namespace ftgc::stress
