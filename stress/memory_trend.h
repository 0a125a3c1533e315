#pragma once

#include <malloc.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <fstream>
#include <optional>
#include <string>
#include <vector>

#include "alloc/arena.h"
#include "alloc/block_map.h"
#include "stress/failure.h"

extern "C" [[gnu::weak]] std::size_t __sanitizer_get_current_allocated_bytes();

namespace ftgc::stress {

// The pages that the heap and its side tables hold, and what the process has from malloc. The
// resident size of the whole process would mostly measure a sanitizer's shadow memory and caches.
inline std::size_t bytes_held() {
  const std::uintptr_t start = detail::arena.base;
  const std::uintptr_t end =
      start + detail::arena.size + detail::block_map::table_bytes(detail::arena.size);
  std::ifstream maps("/proc/self/smaps");
  require(maps.is_open(), "cannot read /proc/self/smaps");
  std::size_t resident = 0;
  bool ours = false;
  for (std::string line; std::getline(maps, line);) {
    char* rest = nullptr;
    const std::uintptr_t first = std::strtoull(line.c_str(), &rest, 16);
    if (*rest == '-') {
      ours = first < end && std::strtoull(rest + 1, nullptr, 16) > start;
    } else if (ours && line.starts_with("Rss:")) {
      resident += std::strtoull(line.c_str() + 4, nullptr, 10) << 10U;
    }
  }
  require(resident != 0, "/proc/self/smaps does not show the heap");
  if (__sanitizer_get_current_allocated_bytes != nullptr) {
    return resident + __sanitizer_get_current_allocated_bytes();
  }
  const struct mallinfo2 used = mallinfo2();
  return resident + used.uordblks + used.hblkhd;
}

// Bytes held in the middle third of a run and in the last third. The first is left to warm up.
struct MemoryTrend {
  std::size_t middle = 0;
  std::size_t last = 0;

  // The allowance is for the allocator's free pages.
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
