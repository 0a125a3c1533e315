// A scenario's live graph as plain numbers, so that a peer's program can read it without ftgc.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <fstream>
#include <stdexcept>
#include <string>

#include "tools/cli/scenario/heap_shape.h"

namespace ftgc::bench {

// Three lines, each of which is a length and then that many numbers.
inline void write_shape_file(const cli::HeapShape& shape, const std::string& path) {
  std::ofstream file(path);
  for (const auto* numbers : {&shape.first_edge, &shape.targets, &shape.roots}) {
    file << numbers->size();
    for (const std::uint32_t number : *numbers) file << ' ' << number;
    file << '\n';
  }
  if (!file.flush()) throw std::runtime_error("cannot write " + path);
}

inline cli::HeapShape read_shape_file(const std::string& path) {
  std::ifstream file(path);
  cli::HeapShape shape;
  for (auto* numbers : {&shape.first_edge, &shape.targets, &shape.roots}) {
    numbers->clear();
    std::size_t length = 0;
    file >> length;
    for (std::uint32_t number = 0; numbers->size() < length && file >> number;) {
      numbers->push_back(number);
    }
  }
  const auto is_object = [&](std::uint32_t index) { return index < shape.objects(); };
  if (!file || shape.first_edge.size() < 2 || !std::ranges::is_sorted(shape.first_edge) ||
      shape.first_edge.back() != shape.targets.size() ||
      !std::ranges::all_of(shape.targets, is_object) ||
      !std::ranges::all_of(shape.roots, is_object)) {
    throw std::runtime_error("cannot read a heap's shape from '" + path + "'");
  }
  return shape;
}

}  // namespace ftgc::bench
