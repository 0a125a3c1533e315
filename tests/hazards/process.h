#pragma once

#include <dirent.h>

#include <memory>
#include <set>
#include <string>

namespace ftgc::test {

// The system's id of each thread of this process.
inline std::set<std::string> running_threads() {
  const std::unique_ptr<DIR, int (*)(DIR*)> tasks(opendir("/proc/self/task"), closedir);
  std::set<std::string> ids;
  while (const dirent* entry = readdir(tasks.get())) {
    if (entry->d_name[0] != '.') ids.emplace(entry->d_name);
  }
  return ids;
}

}  // namespace ftgc::test
