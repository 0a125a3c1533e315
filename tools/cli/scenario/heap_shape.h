#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace ftgc::cli {

// A graph of objects numbered from 0, every one of which some root reaches.
struct HeapShape {
  std::vector<std::uint32_t> first_edge{0};  // into `targets`: one for each object, then the end
  std::vector<std::uint32_t> targets;
  std::vector<std::uint32_t> roots;

  [[nodiscard]] std::size_t objects() const { return first_edge.size() - 1; }
  [[nodiscard]] std::span<const std::uint32_t> targets_of(std::size_t object) const {
    return std::span(targets).subspan(first_edge[object],
                                      first_edge[object + 1] - first_edge[object]);
  }
};

}  // namespace ftgc::cli
