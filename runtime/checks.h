#pragma once

#include <ftgc/error.h>

#include <string>

namespace ftgc::detail {

inline void check_generation(int generation) {
  if (generation < 0 || generation > 2) {
    throw Error("ftgc: a generation is 0, 1 or 2, not " + std::to_string(generation));
  }
}

}  // namespace ftgc::detail
