#pragma once

#include <cstddef>
#include <fstream>
#include <stdexcept>
#include <string>
#include <string_view>

namespace ftgc::workloads {

// Reads a line such as "VmRSS:  1234 kB".
inline std::size_t bytes_in_proc_file(const char* path, std::string_view key) {
  std::ifstream file(path);
  for (std::string line; std::getline(file, line);) {
    if (line.starts_with(key)) return std::stoull(line.substr(key.size())) * 1024;
  }
  throw std::runtime_error("cannot read " + std::string(key) + " from " + path);
}

inline std::size_t rss_bytes() { return bytes_in_proc_file("/proc/self/status", "VmRSS:"); }

// Unlike getrusage's figure, this one is not inherited from the parent's past.
inline std::size_t peak_rss_bytes() { return bytes_in_proc_file("/proc/self/status", "VmHWM:"); }

}  // namespace ftgc::workloads
