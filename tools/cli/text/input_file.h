#pragma once

#include <cerrno>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <string>
#include <system_error>

#include "tools/cli/text/decoder.h"

namespace ftgc::cli {

// Returns read(text, name) for the file at `path`, or for standard input if that is "-".
template <class Read>
auto read_input(const std::string& path, const std::string& encoding, Read read) {
  std::ifstream file;
  if (path != "-") {
    file.open(path, std::ios::binary);
    if (!file || std::filesystem::is_directory(path)) {
      throw std::system_error(file ? EISDIR : errno, std::generic_category(),
                              "cannot read " + path);
    }
  }
  Decoder text(path == "-" ? std::cin : file, encoding);
  return read(text, path == "-" ? "<stdin>" : path);
}

}  // namespace ftgc::cli
