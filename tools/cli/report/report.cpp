#include "tools/cli/report/report.h"

#include <ftgc/options.h>

#include <nlohmann/json.hpp>
#include <stdexcept>

#include "tools/cli/report/bounded_json.h"
#include "tools/cli/report/limits.h"
#include "tools/cli/report/units.h"
#include "tools/cli/text/input_file.h"

// The JSON library finds these by the namespace of their types.
namespace ftgc::detail::record {

void to_json(cli::Json& json, const Point& point) { json = {point.x, point.y}; }
void from_json(const cli::Json& json, Point& point) { point = {json.at(0), json.at(1)}; }

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Distribution, count, p50, p99, p999, max, total)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(ThreadLoss, name, id, lost_us, longest_us)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Machine, cpu, cores, optimised)

}  // namespace ftgc::detail::record

namespace ftgc::cli {

namespace {

constexpr std::string_view kFormat = "ftgc-pauses";
// Adding a key keeps the version; removing one or changing its meaning does not.
constexpr int kFormatVersion = 1;
constexpr std::string_view kProgramWorkload = "program";

void check_size(std::size_t size, std::size_t limit, const std::string& what, const char* unit) {
  if (size <= limit) return;
  throw std::runtime_error(what + " is past the limit of " + counted(limit, unit));
}

void check_format(const Json& json) {
  if (!json.is_object() || json.value("format", "") != kFormat) {
    throw std::runtime_error(
        "this is not a report of `ftgc pauses --json`, or of the option report");
  }
  if (const Json& version = json.at("format_version"); version != kFormatVersion) {
    throw std::runtime_error("the report has format version " + version.dump() +
                             ", and this ftgc reads version " + std::to_string(kFormatVersion));
  }
}

void check_results(const Report& report) {
  if (report.results.empty()) throw std::runtime_error("the report has no results");
  // Each table repeats the command, and has a cell for each thread in each mode.
  if (report.settings.is_of_program() &&
      comparisons_of(sweeps_of(report).front()).front().size() != report.results.size()) {
    throw std::runtime_error("the report of a program has more than one comparison");
  }
  if (report.settings.is_of_program()) {
    check_size(report.results.size(), 4, "the report of a program", "result");
  }
  for (const Result& result : report.results) {
    if (!parse_mode(result.mode)) {
      throw std::runtime_error("unknown mode " + Json(result.mode).dump());
    }
    for (const auto* line :
         {&result.stall_percentiles, &result.pause_timeline, &result.minimum_utilisation}) {
      check_size(line->size(), kMaxPoints, "a line of a chart", "point");
    }
    check_size(result.thread_losses.size(), kMaxThreadLosses, "a list of threads", "thread");
    for (const ThreadLoss& loss : result.thread_losses) {
      check_size(loss.name.size(), kMaxNameBytes, "a thread's name", "byte");
    }
  }
}

}  // namespace

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Result, mode, threads, seconds, live_objects, live_bytes,
                                   requests, requests_missed, nodes_per_second, peak_rss_bytes,
                                   collections, collected, pauses, pause_us, first_pause_us,
                                   second_pause_us, handshake_us, safepoint_us, stall_us, phase_us,
                                   thread_us, stall_percentiles, pause_timeline,
                                   minimum_utilisation)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Settings, heap, seconds, rate, options)

namespace {

// The first release wrote none of these keys.
Json write_result(const Result& result) {
  Json json = result;
  json["backstops"] = result.backstops;
  json["other_load"] = result.other_load;
  json["distorted"] = result.distorted;
  if (result.full_collections) json["full_collections"] = *result.full_collections;
  if (result.workload != kProgramWorkload) return json;
  json["thread_losses"] = result.thread_losses;
  json["processes"] = result.processes;
  json["stopped"] = result.was_stopped;
  return json;
}

Result read_result(const Json& json, const std::string& workload) {
  auto result = json.get<Result>();
  result.workload = workload;
  result.backstops = json.value("backstops", result.backstops);
  result.other_load = json.value("other_load", result.other_load);
  result.distorted = json.value("distorted", result.distorted);
  if (const auto full = json.find("full_collections"); full != json.end()) {
    result.full_collections = full->get<std::uint64_t>();
  }
  result.thread_losses = json.value("thread_losses", result.thread_losses);
  result.processes = json.value("processes", result.processes);
  result.was_stopped = json.value("stopped", result.was_stopped);
  return result;
}

Json write_sweep(Sweep sweep) {
  Json results = Json::array();
  for (const Result& result : sweep) results.push_back(write_result(result));
  return results;
}

void read_sweep(const Json& name, const Json& results, Report& report) {
  const auto workload = name.get<std::string>();
  check_size(workload.size(), kMaxNameBytes, "a workload's name", "byte");
  const auto& all = results.get_ref<const Json::array_t&>();
  check_size(report.results.size() + all.size(), kMaxResults, "the report", "result");
  for (const Json& result : all) report.results.push_back(read_result(result, workload));
}

Report report_from(const Json& json) {
  Report report{json.at("ftgc_version"), json.at("machine"), json.at("settings"), {}};
  report.settings.command = json.at("settings").value("command", "");
  read_sweep(json.at("settings").at("workload"), json.at("results"), report);
  if (const auto more = json.find("more_workloads"); more != json.end()) {
    for (const Json& sweep : *more) read_sweep(sweep.at("workload"), sweep.at("results"), report);
  }
  return report;
}

}  // namespace

std::string json_of(const Result& result) { return write_result(result).dump(); }

std::string json_of(const Report& report) {
  const std::vector<Sweep> sweeps = sweeps_of(report);
  Json json{{"ftgc_version", report.ftgc_version},
            {"machine", report.machine},
            {"settings", report.settings},
            {"more_workloads", Json::array()}};
  // Readers of version 1 take `results` for one workload's, so the others have a key of their own.
  json["settings"]["workload"] = sweeps.at(0).front().workload;
  if (report.settings.is_of_program()) json["settings"]["command"] = report.settings.command;
  json["results"] = write_sweep(sweeps.at(0));
  for (const Sweep sweep : std::span(sweeps).subspan(1)) {
    json["more_workloads"].push_back(
        {{"workload", sweep.front().workload}, {"results", write_sweep(sweep)}});
  }
  json["format"] = kFormat;
  json["format_version"] = kFormatVersion;
  // A file's name need not be UTF-8, and only ASCII is sure to be safe on a terminal.
  return json.dump(-1, ' ', /*ensure_ascii=*/true, Json::error_handler_t::replace) + "\n";
}

Result parse_result(std::string_view json, const std::string& workload) {
  return read_result(Json::parse(json), workload);
}

Report read_report(const std::string& path, const std::string& encoding) {
  return read_input(path, encoding, [](std::streambuf& text, const std::string& file) {
    return naming_faults(file, [&] {
      const Json json = read_bounded_json(text);
      check_format(json);
      Report report = report_from(json);
      check_results(report);
      return report;
    });
  });
}

}  // namespace ftgc::cli
