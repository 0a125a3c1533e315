// The command line of ftgc-stress.
#include <CLI/CLI.hpp>

#include <algorithm>
#include <cinttypes>
#include <cstdio>
#include <random>
#include <sstream>
#include <string>
#include <vector>

#include "stress/run.h"

namespace ftgc::stress {
namespace {

struct Arguments {
  std::string program;
  std::vector<std::string> modes;
  std::vector<std::string> scenarios;
  unsigned threads = 0;
  double seconds = 60;
  std::uint64_t seed = std::random_device()();
  unsigned hang_seconds = 60;
  bool list = false;
};

std::vector<ScenarioInfo> all_scenarios() {
  std::vector<ScenarioInfo> all;
  for (const auto& group :
       {graph_scenarios(), counting_scenarios(), sharing_scenarios(), container_scenarios(),
        large_container_scenarios(), value_scenarios(), member_scenarios(), interpreter_scenarios(),
        death_scenarios(), validation_scenarios(), scan_scenarios(), parallel_scenarios(),
        long_death_scenarios(), thread_scenarios(), no_duty_scenarios(), control_scenarios(),
        host_scenarios(), weak_table_scenarios()}) {
    all.insert(all.end(), group.begin(), group.end());
  }
  return all;
}

void declare_options(CLI::App& app, Arguments& arguments) {
  std::vector<std::string> names;
  for (const ScenarioInfo& scenario : all_scenarios()) names.emplace_back(scenario.name);
  const auto check_mode = [](const std::string& name) -> std::string {
    return parse_mode(name) ? "" : name + " is not gil, gil-incremental, stw or concurrent";
  };
  const auto check_seconds = [](const std::string& text) -> std::string {
    const double seconds = std::strtod(text.c_str(), nullptr);
    return seconds > 0 && seconds <= 1e7 ? "" : text + " is not above 0 and at most 10000000";
  };

  app.add_option("--mode", arguments.modes,
                 "gil, gil-incremental, stw or concurrent, or several with commas. Default: all")
      ->delimiter(',')
      ->check(check_mode);
  app.add_option("--scenario", arguments.scenarios,
                 "A name from --list, or several with commas. Default: all")
      ->delimiter(',')
      ->transform(CLI::IsMember(names, CLI::ignore_case).description(""));
  app.add_option("--threads", arguments.threads, "Default: from 2 to 64, changing each round")
      ->check(CLI::Range(2U, 256U));
  app.add_option("--seconds", arguments.seconds,
                 "For the whole command, shared equally between its runs. A run goes on past its "
                 "share until the events that it tests have happened")
      ->check(check_seconds)
      ->capture_default_str();
  app.add_option("--seed", arguments.seed, "Fixes the operations and yields. Default: random");
  app.add_option("--hang-seconds", arguments.hang_seconds, "Fail after this long with no progress")
      ->check(CLI::Range(1U, 86400U))
      ->capture_default_str();
  app.add_flag("--list", arguments.list, "List the scenarios and exit");
}

std::vector<Mode> chosen_modes(const Arguments& arguments) {
  std::vector<Mode> modes{Mode::gil, Mode::gil_incremental, Mode::stw, Mode::concurrent};
  if (arguments.modes.empty()) return modes;
  std::erase_if(modes, [&](Mode mode) {
    return std::ranges::none_of(arguments.modes,
                                [mode](const auto& name) { return parse_mode(name) == mode; });
  });
  return modes;
}

std::vector<ScenarioInfo> chosen_scenarios(const Arguments& arguments) {
  std::vector<ScenarioInfo> scenarios = all_scenarios();
  if (arguments.scenarios.empty()) return scenarios;
  std::erase_if(scenarios, [&](const ScenarioInfo& scenario) {
    return std::ranges::count(arguments.scenarios, scenario.name) == 0;
  });
  return scenarios;
}

std::string command_line(const Arguments& arguments) {
  std::ostringstream command;
  command << arguments.program;
  for (const std::string& mode : arguments.modes) command << " --mode " << mode;
  for (const std::string& scenario : arguments.scenarios) command << " --scenario " << scenario;
  if (arguments.threads != 0) command << " --threads " << arguments.threads;
  command << " --seconds " << arguments.seconds << " --seed " << arguments.seed;
  return command.str();
}

// Prints the run's row of the table. Its first half shows at once, to name a run that fails.
RunResult run_one(Arguments arguments, Mode mode, const ScenarioInfo& scenario, double seconds) {
  arguments.modes = {std::string(to_string(mode))};
  arguments.scenarios = {std::string(scenario.name)};
  arguments.seconds = seconds;
  set_command_to_repeat(command_line(arguments));
  std::printf("%-16s %-17s", arguments.modes[0].c_str(), arguments.scenarios[0].c_str());
  std::fflush(stdout);

  const RunResult result = run({scenario, mode, arguments.threads, Seconds(seconds), arguments.seed,
                                std::chrono::seconds(arguments.hang_seconds)});
  std::printf("%7" PRIu64 " %12" PRIu64 " %12" PRIu64 " %7" PRIu64, result.rounds,
              result.operations, result.collections, result.scans);
  if (result.memory) {
    std::printf("  flat, %zu to %zu MiB", result.memory->middle >> 20U, result.memory->last >> 20U);
  }
  std::printf("\n");
  return result;
}

void run_all(const Arguments& arguments) {
  const std::vector<Mode> modes = chosen_modes(arguments);
  const std::vector<ScenarioInfo> scenarios = chosen_scenarios(arguments);
  const std::size_t runs = modes.size() * scenarios.size();
  std::printf("Seed %" PRIu64 ".%s\n", arguments.seed,
              kHasYieldPoints ? "" : " The library was built without its yield points.");
  std::printf("%-16s %-17s%7s %12s %12s %7s  %s\n", "mode", "scenario", "rounds", "operations",
              "collections", "scans", "memory");

  RunResult total;
  std::size_t flat_runs = 0;
  for (const Mode mode : modes) {
    for (const ScenarioInfo& scenario : scenarios) {
      const RunResult result =
          run_one(arguments, mode, scenario, arguments.seconds / static_cast<double>(runs));
      total.operations += result.operations;
      total.collections += result.collections;
      if (result.memory) ++flat_runs;
    }
  }
  set_command_to_repeat(command_line(arguments));  // for a leak report at exit

  std::printf("Passed: %" PRIu64 " operations and %" PRIu64 " collections.\n", total.operations,
              total.collections);
  std::printf("Memory stayed flat in %zu of %zu runs%s.\n", flat_runs, runs,
              flat_runs == runs ? "" : "; the others were too short to tell");
  std::fflush(stdout);
}

}  // namespace
}  // namespace ftgc::stress

int main(int argc, char** argv) {
  using namespace ftgc::stress;
  CLI::App app(
      "Races threads against the runtime, and checks the heap against an independent record. Each "
      "chosen scenario runs once in each chosen mode.");
  Arguments arguments;
  arguments.program = argv[0];
  declare_options(app, arguments);
  CLI11_PARSE(app, argc, argv);

  if (arguments.list) {
    for (const ScenarioInfo& scenario : all_scenarios()) {
      std::printf("%-17s %s\n", std::string(scenario.name).c_str(),
                  std::string(scenario.summary).c_str());
    }
    return 0;
  }
  catch_crashes();
  ledger::open();
  run_all(arguments);
  return 0;
}
