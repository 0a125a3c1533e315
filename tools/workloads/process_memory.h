#pragma once

#include <cstddef>
#include <stdexcept>
#include <string>
#include <string_view>

#include "runtime/record/machine.h"

namespace ftgc::workloads {

inline std::size_t bytes_in_proc_file(const char* path, std::string_view key) {
  if (const auto bytes = detail::record::size_in_proc_file(path, key)) return *bytes;
  throw std::runtime_error("cannot read " + std::string(key) + " from " + path);
}

inline std::size_t rss_bytes() { return bytes_in_proc_file("/proc/self/status", "VmRSS:"); }

// Unlike getrusage's figure, this one is not inherited from the parent's past.
inline std::size_t peak_rss_bytes() { return bytes_in_proc_file("/proc/self/status", "VmHWM:"); }

}  // namespace ftgc::workloads
