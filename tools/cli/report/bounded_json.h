// Reads JSON that may be anything, in bounded time and memory.
#pragma once

#include <istream>
#include <nlohmann/json.hpp>

namespace ftgc::cli {

using Json = nlohmann::json;

// Throws std::runtime_error for input past a limit, which it names, and Json's exceptions for the
// wrong syntax.
Json read_bounded_json(std::istream& input);

}  // namespace ftgc::cli
