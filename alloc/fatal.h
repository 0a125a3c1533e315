#pragma once

#include <cstdio>
#include <cstdlib>

namespace ftgc::detail {

// For a state from which no safe way leads on.
[[noreturn]] inline void fatal(const char* message) noexcept {
  std::fprintf(stderr, "ftgc: fatal: %s\n", message);
  std::abort();
}

}  // namespace ftgc::detail
