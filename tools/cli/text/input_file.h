#pragma once

#include <cerrno>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <string>
#include <system_error>

namespace ftgc::cli {

// Returns read(stream, name) for the file at `path`, or for standard input if that is "-".
template <class Read>
auto read_input(const std::string& path, Read read) {
  if (path == "-") return read(std::cin, "<stdin>");
  std::ifstream file(path, std::ios::binary);
  if (!file || std::filesystem::is_directory(path)) {
    throw std::system_error(file ? EISDIR : errno, std::generic_category(), "cannot read " + path);
  }
  return read(file, path);
}

}  // namespace ftgc::cli
