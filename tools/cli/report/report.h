// What `ftgc pauses` measured. Members have the names of their JSON keys; docs/command.md defines
// them.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "runtime/record/figures.h"
#include "runtime/record/machine.h"
#include "tools/cli/text/decoder.h"

namespace ftgc::cli {

using detail::record::Distribution;
using detail::record::Machine;
using detail::record::Point;
using detail::record::ThreadLoss;

// One workload in one mode, with one number of threads.
struct Result : detail::record::Figures {
  std::string workload;  // in the JSON, said once for all of its results
  std::string mode;
  unsigned threads = 0;
  std::uint64_t live_objects = 0;
  std::uint64_t live_bytes = 0;
  std::uint64_t requests = 0;
  std::uint64_t requests_missed = 0;
  double nodes_per_second = 0;
  std::uint64_t peak_rss_bytes = 0;
  std::optional<std::uint64_t> full_collections;  // older reports do not say
  double other_load = 0;   // the share of the cores' time that other programs had
  bool distorted = false;  // by that load

  // Of a user's program.
  std::vector<ThreadLoss> thread_losses;
  std::uint64_t processes = 1;  // that started a runtime
  bool was_stopped = false;     // by --seconds

  [[nodiscard]] bool saw_no_full_collection() const { return full_collections == 0U; }
};

struct Settings {
  [[nodiscard]] bool is_of_program() const { return !command.empty(); }

  std::string heap;     // empty: the built-in live set
  double seconds = 0;   // 0: a program runs to its end
  double rate = 0;      // 0: each request follows the last at once
  std::string options;  // FTGC_OPTIONS
  std::string command;  // empty: the built-in workloads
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
Report read_report(const std::string& path, const std::string& encoding = kDefaultEncoding);

}  // namespace ftgc::cli
