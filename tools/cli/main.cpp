// The command line of `ftgc`.
#include <CLI/CLI.hpp>
#include <algorithm>
#include <exception>
#include <functional>
#include <iostream>
#include <new>
#include <string>

#include "tools/cli/flag_values.h"
#include "tools/cli/machine_memory.h"
#include "tools/cli/outputs.h"
#include "tools/cli/pauses/compare.h"
#include "tools/cli/report/limits.h"
#include "tools/cli/report/report.h"
#include "tools/cli/scenario/line_reader.h"
#include "tools/cli/scenario/player.h"
#include "tools/cli/text/printable.h"

namespace ftgc::cli {
namespace {

constexpr int kFailed = 1;
constexpr int kMisused = 2;

struct Arguments {
  std::string file;
  Mode mode = Mode::stw;
  Route route = Route::collect;
  Plan plan;
  Outputs outputs;
};

// A flag whose value `read` turns into `target`.
template <class Target, class Read>
CLI::Option* add_flag(CLI::App& command, const std::string& flag, const std::string& value,
                      Target& target, Read read, const std::string& help) {
  const auto store = [flag, &target, read](const std::string& text) {
    try {
      target = read(text);
    } catch (const BadValue& error) {
      throw CLI::ValidationError(flag, error.what());
    }
  };
  return command.add_option_function<std::string>(flag, store, help)->type_name(value);
}

void add_pictures(CLI::App& command, Outputs& outputs) {
  add_flag(command, "--html", "FILE", outputs.html, path_from, "Write a page of charts");
  add_flag(command, "--svg", "FILE", outputs.svg, path_from, "Write the chart of stalls");
}

CLI::App& add_replay(CLI::App& app, Arguments& arguments) {
  CLI::App& command = *app.add_subcommand("replay", "Play a scenario, and print its state lines");
  add_flag(command, "FILE", "", arguments.file, path_from, "The scenario; - is standard input")
      ->required();
  add_flag(command, "--mode", "MODE", arguments.mode, mode_from,
           "gil, gil-incremental, stw or concurrent (default: stw)");
  add_flag(command, "--route", "ROUTE", arguments.route, route_from,
           "How to collect: collect, steps or automatic (default: collect)");
  command.footer("Limits: " + std::to_string(kMaxLineBytes >> 20U) + " MiB a line, ids up to " +
                 std::to_string(kMaxId) + ", " + std::to_string(kMaxThreads) + " threads at once.");
  return command;
}

// The live set alone must fit, or the kernel would end some process to make room.
std::size_t live_from(const std::string& text) {
  constexpr double kNodeBytes = 48;
  const std::size_t live = count_from(text, 0, 4e9);
  const double needed = static_cast<double>(live) * kNodeBytes;
  const auto memory = static_cast<double>(machine_memory_bytes());
  if (needed <= memory) return live;
  throw BadValue(counted(live, "object") + " need at least " + bytes_text(needed) +
                 ", and this machine has " + bytes_text(memory));
}

unsigned threads_from(const std::string& text) {
  return static_cast<unsigned>(count_from(text, 1, kMaxThreads));
}

CLI::App& add_pauses(CLI::App& app, Arguments& arguments) {
  CLI::App& command = *app.add_subcommand(
      "pauses", "Run the same work in each mode, and compare pauses, speed and memory");
  Plan& plan = arguments.plan;
  using Text = const std::string&;
  add_flag(
      command, "--modes", "LIST", plan.modes, [](Text t) { return list_from(t, mode_from); },
      "Of gil,gil-incremental,stw,concurrent (default: all)");
  add_flag(
      command, "--workload", "LIST", plan.workloads,
      [](Text t) { return list_from(t, workload_from); },
      "Of " + listed(workload_names()) + " (default: churn,two-way; with --heap, churn)");
  add_flag(command, "--heap", "FILE", plan.settings.heap, path_from,
           "Take the live set from a scenario");
  add_flag(
      command, "--threads", "LIST", plan.threads, [](Text t) { return list_from(t, threads_from); },
      "A number, or several to sweep, as 1,2,4,8 (default: 2)");
  add_flag(command, "--live", "N", plan.live, live_from,
           "Live objects (default: 1M); copies --heap up to N");
  add_flag(
      command, "--seconds", "S", plan.settings.seconds,
      [](Text t) { return number_from(t, 0.001, 1e6); }, "Length of each run (default: 3)");
  add_flag(
      command, "--rate", "N", plan.settings.rate, [](Text t) { return number_from(t, 0.001, 1e9); },
      "Issue N requests a second, on a fixed schedule");
  add_flag(command, "--json", "FILE", arguments.outputs.json, path_from,
           "Write every figure; - is standard output");
  add_pictures(command, arguments.outputs);
  command.callback([&plan] {
    if (plan.workloads.empty()) plan.workloads = default_workloads(plan.settings);
    if (plan.runs() > kMaxResults) {
      throw CLI::ValidationError("--threads",
                                 "with these modes and workloads, that is past the limit of " +
                                     counted(kMaxResults, "run"));
    }
    const unsigned threads = std::ranges::max(plan.threads);
    if (plan.settings.rate == 0 || plan.settings.rate * plan.settings.seconds >= threads) return;
    throw CLI::ValidationError("--rate", "some thread would get no request; raise it or --seconds");
  });
  return command;
}

void add_report(CLI::App& app, Arguments& arguments) {
  CLI::App& command = *app.add_subcommand("report", "Show what `ftgc pauses --json` wrote");
  add_flag(command, "FILE", "", arguments.file, path_from, "The JSON; - is standard input")
      ->required();
  add_pictures(command, arguments.outputs);
  command.footer("Limits: " + bytes_text(kMaxReportBytes) + ", " + counted(kMaxResults, "result") +
                 ".");
}

void complain(const std::string& message) { std::cerr << "ftgc: " << printable(message) << '\n'; }

int run_pauses(const Arguments& arguments) {
  arguments.outputs.check(arguments.plan.settings.heap);
  const Outcome outcome = compare(arguments.plan);
  for (const std::string& failure : outcome.failures) complain(failure);
  if (!outcome.report.results.empty()) arguments.outputs.write(outcome.report);
  return outcome.failures.empty() ? 0 : kFailed;
}

int run(int argc, char** argv) {
  Arguments arguments;
  CLI::App app("Plays scenarios on the ftgc memory runtime, and compares its modes.", "ftgc");
  app.set_version_flag("--version", "ftgc " FTGC_VERSION_TEXT);
  app.require_subcommand(0, 1);  // CLI11's own complaint would hide a misspelt name
  const CLI::App& replay_command = add_replay(app, arguments);
  const CLI::App& pauses_command = add_pauses(app, arguments);
  add_report(app, arguments);
  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& request) {
    return app.exit(request);
  } catch (const CLI::ParseError& error) {
    const auto commands = app.get_subcommands();
    complain(error.what());
    std::cerr << "See 'ftgc " << (commands.empty() ? "" : commands.front()->get_name() + " ")
              << "--help'.\n";
    return kMisused;
  }

  if (app.get_subcommands().empty()) {
    std::cerr << app.help();
    return kMisused;
  }
  if (pauses_command) return run_pauses(arguments);
  if (replay_command) {
    replay(read_scenario(arguments.file), arguments.mode, std::cout, arguments.route);
  } else {
    arguments.outputs.check(arguments.file);
    arguments.outputs.write(read_report(arguments.file));
  }
  return 0;
}

}  // namespace
}  // namespace ftgc::cli

int main(int argc, char** argv) {
  using namespace ftgc::cli;
  try {
    const int status = run(argc, argv);
    if (std::cout.flush()) return status;
    complain("cannot write to standard output");
  } catch (const std::bad_alloc&) {
    complain("out of memory");
  } catch (const std::exception& error) {
    complain(error.what());
  }
  return kFailed;
}
