// Reads JSON that may be anything, in bounded time and memory.
#pragma once

#include <nlohmann/json.hpp>
#include <stdexcept>
#include <streambuf>
#include <string>

namespace ftgc::cli {

using Json = nlohmann::json;

// Throws std::runtime_error for input past a limit, which it names, and Json's exceptions for the
// wrong syntax.
Json read_bounded_json(std::streambuf& input);

// The parser quotes a wrong token in full, and the fault is at its end.
std::string shortened(const std::string& cause);

// Returns read(), or throws its fault as one short std::runtime_error that names the file.
template <class Read>
auto naming_faults(const std::string& file, Read read) {
  try {
    return read();
  } catch (const Json::exception& error) {
    const std::string message = error.what();  // "[json.exception.kind] cause"
    throw std::runtime_error(file + ":" + shortened(message.substr(message.find(' '))));
  } catch (const std::runtime_error& error) {
    throw std::runtime_error(file + ": " + shortened(error.what()));
  }
}

}  // namespace ftgc::cli
