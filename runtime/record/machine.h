// What a report says of the machine and the process.
#pragma once

#include <sched.h>

#include <cstddef>
#include <fstream>
#include <optional>
#include <string>
#include <string_view>
#include <thread>

namespace ftgc::detail::record {

// The rest of the first line that starts with `key`.
inline std::optional<std::string> value_in_proc_file(const char* path, std::string_view key) {
  std::ifstream file(path);
  for (std::string line; std::getline(file, line);) {
    if (line.starts_with(key)) return line.substr(key.size());
  }
  return std::nullopt;
}

// Reads a line such as "VmRSS:  1234 kB".
inline std::optional<std::size_t> size_in_proc_file(const char* path, std::string_view key) {
  const std::optional<std::string> value = value_in_proc_file(path, key);
  if (!value) return std::nullopt;
  return std::stoull(*value) * 1024;
}

struct Machine {
  std::string cpu;
  unsigned cores = 0;
  bool optimised = false;  // and built without a sanitizer
};

inline Machine this_machine(bool optimised) {
  Machine machine{
      value_in_proc_file("/proc/cpuinfo", "model name\t: ").value_or("an unknown processor"),
      std::thread::hardware_concurrency(), optimised};
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) {
    machine.cores = static_cast<unsigned>(CPU_COUNT(&allowed));
  }
  return machine;
}

}  // namespace ftgc::detail::record
