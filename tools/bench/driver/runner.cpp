#include "tools/bench/driver/runner.h"

#include <absl/strings/str_format.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstddef>
#include <filesystem>
#include <iostream>
#include <set>
#include <system_error>

#include "workloads/child_process.h"
#include "workloads/other_load.h"
#include "workloads/system.h"

namespace ftgc::bench {
namespace {

using workloads::ChildResult;
using workloads::Clock;
using workloads::Seconds;

constexpr unsigned kDefaultRepeats = 3;
// By default, a run that takes longer is repeated only if a target needs it.
constexpr Seconds kLongRun{2};
// For ftgc the timeout only ends a hang.
constexpr double kPatienceWithFtgc = 6;

void show_progress(const std::string& text) {
  if (isatty(STDERR_FILENO) != 0) std::cerr << "\r\033[K" << text << std::flush;
}

ChildResult run_program(std::vector<std::string> command, Seconds timeout) {
  std::vector<char*> arguments(command.size() + 1);
  std::ranges::transform(command, arguments.begin(), [](std::string& word) { return word.data(); });
  const auto become_program = [&](int pipe) -> std::string {
    if (dup2(pipe, STDOUT_FILENO) >= 0) execv(arguments.front(), arguments.data());
    throw std::system_error(errno, std::generic_category(), "cannot run " + command.front());
  };
  return workloads::child_process::run(become_program, {.timeout = timeout});
}

void run_once(const Case& each, const SystemInfo& system, const RunSettings& settings, Runs& runs) {
  const Seconds timeout(settings.timeout * (system.is_peer ? 1 : kPatienceWithFtgc));
  const workloads::OtherLoad others;
  const ChildResult child = run_program(command_for(each, system, settings), timeout);
  runs.other_load = std::max(runs.other_load, others.share());
  switch (child.status) {
    case ChildResult::Status::done:
      runs.finished.push_back(parse_figures(child.output));
      return;
    case ChildResult::Status::timed_out:
      runs.status = system.is_peer ? Runs::Status::too_slow : Runs::Status::failed;
      runs.trouble = absl::StrFormat("timed out after %g s", timeout.count());
      return;
    case ChildResult::Status::failed:
      runs.status = Runs::Status::failed;
      runs.trouble = "FAILED: " + child.output;
      return;
  }
}

}  // namespace

std::vector<std::string> command_for(const Case& each, const SystemInfo& system,
                                     const RunSettings& settings) {
  Job job = each.job;
  if (!system.is_peer) job.mode = system.name;
  if (job.workload == "real") job.heap = FTGC_SHAPE_FILE;
  // A slow peer then stops serving requests, and still has time to check and report what it did.
  const bool serves = job.workload == "churn" || job.workload == "aging" || job.workload == "splay";
  if (serves && system.is_peer) job.seconds = settings.timeout / 4;

  std::vector<std::string> command = to_arguments(job);
  std::string program = "ftgc-bench-" + std::string(system.is_peer ? system.name : "ftgc");
  if (job.workload == "pubsub") program += "-pubsub";
  command.insert(command.begin(),
                 std::filesystem::read_symlink("/proc/self/exe").replace_filename(program));
  return command;
}

void run_workload(const Workload& workload, const RunSettings& settings,
                  const std::vector<Target>& targets, Results& results) {
  std::set<Cell> finished;
  for (unsigned round = 0; round < settings.repeats.value_or(kDefaultRepeats); ++round) {
    for (const Case& each : workload.cases) {
      // Each round starts with another system, so that none always follows the same one.
      for (std::size_t turn = round; turn < round + each.systems.size(); ++turn) {
        const SystemInfo& system = system_named(each.systems[turn % each.systems.size()]);
        const Cell cell{workload.id_of(each), system.name};
        if (finished.contains(cell)) continue;

        show_progress(
            absl::StrFormat("%s on %s, run %u", cell.first, std::string(system.name), round + 1));
        const Clock::time_point start = Clock::now();
        Runs& runs = results[cell];
        run_once(each, system, settings, runs);

        const auto needs_it = [&](const Target& target) { return target.uses(cell); };
        const bool is_long = each.once || (Clock::now() - start > kLongRun &&
                                           std::ranges::none_of(targets, needs_it));
        if (runs.status != Runs::Status::fine || (is_long && !settings.repeats)) {
          finished.insert(cell);
        }
      }
    }
  }
  show_progress("");
}

}  // namespace ftgc::bench
