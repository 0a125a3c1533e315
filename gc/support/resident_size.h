#pragma once

#include <cstddef>

namespace ftgc::detail {

// The bytes of the process that are in memory and belong to no file, or 0 if /proc does not say.
// It allocates nothing, is no cancellation point, and leaves errno as it was.
std::size_t resident_size() noexcept;

}  // namespace ftgc::detail
