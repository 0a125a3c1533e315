// The figures of one run that a host's report and the workloads of `ftgc pauses` have in common.
// Members have the names of their JSON keys; docs/command.md defines them.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

namespace ftgc::detail::record {

// In microseconds; all zero if `count` is.
struct Distribution {
  std::uint64_t count = 0;
  double p50 = 0;
  double p99 = 0;
  double p999 = 0;
  double max = 0;
  double total = 0;
};

struct Point {
  double x = 0;
  double y = 0;
};

struct ThreadLoss {
  std::string name;
  std::uint64_t id = 0;
  double lost_us = 0;
  double longest_us = 0;
};

struct Figures {
  double seconds = 0;
  std::uint64_t collections = 0;
  std::uint64_t collected = 0;
  std::uint64_t pauses = 0;
  std::uint64_t backstops = 0;
  Distribution pause_us;
  Distribution first_pause_us;
  Distribution second_pause_us;
  Distribution handshake_us;
  Distribution safepoint_us;
  Distribution stall_us;
  std::map<std::string, double> phase_us;
  std::map<std::string, double> thread_us;
  std::vector<Point> stall_percentiles;    // percent, microseconds
  std::vector<Point> pause_timeline;       // seconds into the run, microseconds
  std::vector<Point> minimum_utilisation;  // window in microseconds, share from 0 to 1
};

}  // namespace ftgc::detail::record
