#include "tools/cli/pauses/compare.h"

#include <sched.h>

#include <cstdlib>
#include <fstream>
#include <functional>
#include <new>
#include <stdexcept>
#include <string_view>
#include <thread>
#include <utility>

#include "tools/cli/pauses/measure.h"
#include "tools/cli/pauses/progress.h"
#include "tools/cli/report/units.h"
#include "tools/cli/scenario/player.h"
#include "workloads/child_process.h"

namespace ftgc::cli {
namespace {

using workloads::ChildResult;

Machine this_machine() {
  Machine machine{"an unknown processor", std::thread::hardware_concurrency(), FTGC_OPTIMISED};
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) {
    machine.cores = static_cast<unsigned>(CPU_COUNT(&allowed));
  }
  constexpr std::string_view kKey = "model name\t: ";
  std::ifstream cpus("/proc/cpuinfo");
  for (std::string line; std::getline(cpus, line);) {
    if (line.starts_with(kKey)) machine.cpu = line.substr(kKey.size());
  }
  return machine;
}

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

// In a child too, or every run would inherit the memory that playing the scenario took.
HeapShape load_shape(const std::string& path) {
  const ChildResult child = run_apart("reading the heap", [&] {
    const HeapShape shape = surviving_shape(read_scenario(path));
    if (shape.objects() == 0) throw std::runtime_error(path + ": no object is rooted at the end");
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

}  // namespace

Outcome compare(const Plan& plan) {
  const HeapShape shape = plan.settings.heap.empty() ? HeapShape() : load_shape(plan.settings.heap);
  Outcome outcome{{FTGC_VERSION_TEXT, this_machine(), plan.settings, {}}, {}};
  if (const char* options = std::getenv("FTGC_OPTIONS")) outcome.report.settings.options = options;

  std::size_t begun = 0;
  for (const Run& run : runs_of(plan)) {
    std::string name = std::string(to_string(run.mode)) + ", " + counted(run.threads, "thread");
    if (run.workload != "churn") name += ", " + run.workload;
    const ChildResult child = run_apart(absl::StrFormat("[%d/%d] %s", ++begun, plan.runs(), name),
                                        [&] { return json_of(measure(plan, shape, run)); });
    if (child.status == ChildResult::Status::done) {
      outcome.report.results.push_back(parse_result(child.output, run.workload));
    } else {
      outcome.failures.push_back(name + ": " + child.output);
    }
  }
  return outcome;
}

}  // namespace ftgc::cli
