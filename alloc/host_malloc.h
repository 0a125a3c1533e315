#pragma once

#include <cstdlib>

namespace ftgc::detail {

// glibc puts off joining the small blocks that destructors free until their thread next asks for a
// large one, and then takes 20 ms for each 100,000. This asks for one, so that the work is done
// now, and not in a pause or all at once.
inline void tidy_malloc() noexcept {
  constexpr std::size_t kPastTheThreadCache = 2048;
  void* volatile block = std::malloc(kPastTheThreadCache);
  std::free(block);
}

}  // namespace ftgc::detail
