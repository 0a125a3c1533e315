#pragma once

#include <cstddef>

namespace ftgc::detail {

[[noreturn]] void throw_bad_index(const char* operation, std::size_t index, std::size_t size);

}  // namespace ftgc::detail
