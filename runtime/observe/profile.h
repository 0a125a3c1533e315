#pragma once

#include <string>

namespace ftgc::detail {

// As write_heap_profile, once the runtime has shut down.
void write_last_heap_profile(const std::string& file);

}  // namespace ftgc::detail
