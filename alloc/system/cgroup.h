// The limits of the container that the process is in, under either version of control groups.
#pragma once

#include <cstddef>

namespace ftgc::detail {

// The tightest of the process's own group and those above it. 0: none.
struct CgroupLimits {
  std::size_t memory = 0;  // bytes
  unsigned cores = 0;      // the share of processor time, rounded up

  friend bool operator==(const CgroupLimits&, const CgroupLimits&) = default;
};

// Put before each path that is read, so that a test can provide the files.
inline constinit const char* cgroup_files_root = "";

// A file that is missing or malformed sets no limit.
CgroupLimits read_cgroup_limits();

}  // namespace ftgc::detail
