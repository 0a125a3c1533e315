#pragma once

#include <algorithm>
#include <cstdlib>
#include <iostream>
#include <string_view>

namespace ftgc::test {

inline void require(bool holds, const char* rule) {
  if (holds) return;
  std::cerr << "broken: " << rule << '\n';
  std::abort();
}

// Whatever the input was, its error is fit for a terminal.
inline void require_safe(std::string_view message) {
  // The longest lists every option.
  require(message.size() < 512, "errors are short");
  require(std::ranges::all_of(message, [](char byte) { return byte >= ' ' && byte <= '~'; }),
          "errors are printable");
}

}  // namespace ftgc::test
