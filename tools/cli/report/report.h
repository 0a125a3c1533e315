// What `ftgc pauses` measured. Members have the names of their JSON keys; docs/command.md defines
// them.
#pragma once

#include <cstdint>
#include <map>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace ftgc::cli {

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

// One workload in one mode, with one number of threads.
struct Result {
  std::string workload;  // in the JSON, said once for all of its results
  std::string mode;
  unsigned threads = 0;
  double seconds = 0;
  std::uint64_t live_objects = 0;
  std::uint64_t live_bytes = 0;
  std::uint64_t requests = 0;
  std::uint64_t requests_missed = 0;
  double nodes_per_second = 0;
  std::uint64_t peak_rss_bytes = 0;
  std::uint64_t collections = 0;
  std::uint64_t collected = 0;
  std::uint64_t pauses = 0;
  std::uint64_t backstops = 0;
  double other_load = 0;   // the share of the cores' time that other programs had
  bool distorted = false;  // by that load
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

struct Settings {
  std::string heap;  // empty: the built-in live set
  double seconds = 0;
  double rate = 0;      // 0: each request follows the last at once
  std::string options;  // FTGC_OPTIONS
};

struct Machine {
  std::string cpu;
  unsigned cores = 0;
  bool optimised = false;  // and built without a sanitizer
};

struct Report {
  std::string ftgc_version;
  Machine machine;
  Settings settings;
  std::vector<Result> results;  // by workload, and then by number of threads
};

// The results for one workload, and those of them for one number of threads. Neither is ever empty.
using Sweep = std::span<const Result>;
using Comparison = std::span<const Result>;

template <class Value>
std::vector<std::span<const Result>> split_by(std::span<const Result> rest, Value Result::* key) {
  std::vector<std::span<const Result>> parts;
  while (!rest.empty()) {
    std::size_t size = 1;
    while (size < rest.size() && rest[size].*key == rest.front().*key) ++size;
    parts.push_back(rest.first(size));
    rest = rest.subspan(size);
  }
  return parts;
}

inline std::vector<Sweep> sweeps_of(const Report& report) {
  return split_by(report.results, &Result::workload);
}
inline std::vector<Comparison> comparisons_of(Sweep sweep) {
  return split_by(sweep, &Result::threads);
}

std::string json_of(const Result& result);
std::string json_of(const Report& report);
Result parse_result(std::string_view json, const std::string& workload);
// "-" is standard input. Throws std::runtime_error, with the file and the cause.
Report read_report(const std::string& path);

}  // namespace ftgc::cli
