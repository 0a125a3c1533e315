#pragma once

#include <array>
#include <string_view>

namespace ftgc::workloads {

// The heaps that `serve_shape` knows. docs/command.md describes them.
inline constexpr std::array<std::string_view, 7> kShapeNames{
    "rings", "vectors", "traversed", "two-way", "one-way", "big-list", "big-dict"};

}  // namespace ftgc::workloads
