#pragma once

#include <array>

namespace ftgc::detail {

// The start of a file under /proc, ended by a zero. It is empty if the file cannot be read. This
// allocates nothing, is no cancellation point, and leaves errno as it was.
std::array<char, 128> start_of_proc_file(const char* path) noexcept;

}  // namespace ftgc::detail
