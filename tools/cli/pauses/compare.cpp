#include "tools/cli/pauses/compare.h"

#include <algorithm>
#include <cstdlib>
#include <functional>
#include <new>
#include <stdexcept>
#include <string_view>
#include <utility>

#include "tools/cli/pauses/heap_file.h"
#include "tools/cli/pauses/measure.h"
#include "tools/cli/pauses/program.h"
#include "tools/cli/pauses/progress.h"
#include "tools/cli/report/units.h"
#include "tools/cli/text/printable.h"
#include "workloads/child_process.h"

namespace ftgc::cli {
namespace {

using workloads::ChildResult;

ChildResult run_apart(std::string task, const std::function<std::string()>& work) {
  const Progress progress(std::move(task));
  const auto explained = [&] {
    try {
      return work();
    } catch (const std::bad_alloc&) {
      throw std::runtime_error("out of memory");
    }
  };
  return workloads::run_in_child(explained, {.on_tick = [&] { progress.update(); }});
}

// An array crosses the pipe as its length, then its elements.
void pack(const std::vector<std::uint32_t>& array, std::string& bytes) {
  const std::size_t size = array.size();
  bytes.append(reinterpret_cast<const char*>(&size), sizeof size);
  bytes.append(reinterpret_cast<const char*>(array.data()), size * sizeof(std::uint32_t));
}

std::vector<std::uint32_t> unpack(std::string_view& bytes) {
  std::size_t size = 0;
  bytes.remove_prefix(bytes.copy(reinterpret_cast<char*>(&size), sizeof size));
  std::vector<std::uint32_t> array(size);
  bytes.remove_prefix(
      bytes.copy(reinterpret_cast<char*>(array.data()), size * sizeof(std::uint32_t)));
  return array;
}

// In a child too, or every run would inherit the memory that reading it took.
HeapShape load_shape(const Plan& plan) {
  const ChildResult child = run_apart("reading the heap", [&] {
    const HeapShape shape = read_heap(plan.settings.heap, plan.encoding);
    std::string bytes;
    for (const auto* array : {&shape.first_edge, &shape.targets, &shape.roots}) pack(*array, bytes);
    return bytes;
  });
  if (child.status != ChildResult::Status::done) throw std::runtime_error(child.output);
  std::string_view bytes = child.output;
  return {.first_edge = unpack(bytes), .targets = unpack(bytes), .roots = unpack(bytes)};
}

std::vector<Run> runs_of(const Plan& plan) {
  std::vector<Run> runs;
  for (const std::string& workload : plan.workloads) {
    for (const unsigned threads : plan.threads) {
      for (const Mode mode : plan.modes) runs.push_back({workload, mode, threads});
    }
  }
  return runs;
}

void run_command(const Plan& plan, Outcome& outcome) {
  constexpr std::size_t kLongestCommand = 2000;
  Report& report = outcome.report;
  report.settings.command = command_line(plan.command);
  if (report.settings.command.size() > kLongestCommand) {
    report.settings.command = report.settings.command.substr(0, kLongestCommand) + "...";
  }
  std::vector<std::pair<std::string, std::vector<std::string>>> faults;  // each with its modes
  unsigned threads = 0;
  for (std::size_t begun = 0; const Mode mode : plan.modes) {
    const std::string name(to_string(mode));
    const Progress progress(absl::StrFormat("[%d/%d] %s", ++begun, plan.modes.size(), name),
                            /*is_shown=*/!plan.shows_output);
    try {
      Report own = run_program(plan, mode, progress);
      // The program may have another build of the library than this command has.
      report.ftgc_version = own.ftgc_version;
      report.machine = own.machine;
      threads = std::max(threads, own.results.front().threads);
      report.results.push_back(std::move(own.results.front()));
    } catch (const ProgramFailure& failure) {
      if (faults.empty() || faults.back().first != failure.what())
        faults.push_back({failure.what(), {}});
      faults.back().second.push_back(name);
    }
  }
  // Results are compared if they have the same number.
  for (Result& result : report.results) result.threads = threads;
  for (const auto& [fault, modes] : faults)
    outcome.failures.push_back(listed(modes) + ": " + fault);
}

void run_workloads(const Plan& plan, Outcome& outcome) {
  const HeapShape shape = plan.settings.heap.empty() ? HeapShape() : load_shape(plan);
  std::size_t begun = 0;
  for (const Run& run : runs_of(plan)) {
    std::string name = std::string(to_string(run.mode)) + ", " + counted(run.threads, "thread");
    if (run.workload != "churn") name += ", " + run.workload;
    const ChildResult child = run_apart(absl::StrFormat("[%d/%d] %s", ++begun, plan.runs(), name),
                                        [&] { return json_of(measure(plan, shape, run)); });
    if (child.status == ChildResult::Status::done) {
      outcome.report.results.push_back(parse_result(child.output, run.workload));
    } else {
      outcome.failures.push_back(printable(name + ": " + child.output));
    }
  }
}

}  // namespace

Outcome compare(const Plan& plan) {
  Outcome outcome{
      {FTGC_VERSION_TEXT, detail::record::this_machine(FTGC_OPTIMISED), plan.settings, {}}, {}};
  if (const char* options = std::getenv("FTGC_OPTIONS")) outcome.report.settings.options = options;
  plan.command.empty() ? run_workloads(plan, outcome) : run_command(plan, outcome);
  return outcome;
}

}  // namespace ftgc::cli
