// The command line of `ftgc`.
#include <CLI/CLI.hpp>
#include <algorithm>
#include <csignal>
#include <exception>
#include <functional>
#include <iostream>
#include <new>
#include <span>
#include <string>
#include <string_view>

#include "tools/cli/flag_values.h"
#include "tools/cli/machine_memory.h"
#include "tools/cli/outputs.h"
#include "tools/cli/pauses/compare.h"
#include "tools/cli/pauses/process_group.h"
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
  std::string encoding = kDefaultEncoding;
  bool has_command = false;  // there was a --, though perhaps nothing after it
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

CLI::Option* add_encoding(CLI::App& command, std::string& encoding) {
  return add_flag(command, "--encoding", "NAME", encoding, encoding_from,
                  "Of the file that is read, such as UTF-16 (default: UTF-8)");
}

CLI::App& add_replay(CLI::App& app, Arguments& arguments) {
  CLI::App& command = *app.add_subcommand("replay", "Play a scenario, and print its state lines");
  add_flag(command, "FILE", "", arguments.file, path_from, "The scenario; - is standard input")
      ->required();
  add_flag(command, "--mode", "MODE", arguments.mode, mode_from,
           "gil, gil-incremental, stw or concurrent (default: stw)");
  add_flag(command, "--route", "ROUTE", arguments.route, route_from,
           "How to collect: collect, steps or automatic (default: collect)");
  add_encoding(command, arguments.encoding);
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

void check_command(const CLI::App& command, Plan& plan) {
  if (plan.command.empty()) throw CLI::ValidationError("--", "a command must follow it");
  for (const char* flag : {"--workload", "--heap", "--threads", "--live", "--rate"}) {
    if (command.count(flag) == 0) continue;
    throw CLI::ValidationError(flag, "it is for the built-in workloads, and not for a command");
  }
  if (command.count("--seconds") == 0) plan.settings.seconds = 0;
}

CLI::App& add_pauses(CLI::App& app, Arguments& arguments) {
  CLI::App& command = *app.add_subcommand(
      "pauses",
      "Run your program or a workload in each mode, and compare pauses, speed and memory");
  Plan& plan = arguments.plan;
  using Text = const std::string&;
  add_flag(
      command, "--modes", "LIST", plan.modes, [](Text t) { return list_from(t, mode_from); },
      "Of gil,gil-incremental,stw,concurrent (default: all)");
  add_flag(
      command, "--workload", "LIST", plan.workloads,
      [](Text t) { return list_from(t, workload_from); },
      "Of " + listed(workload_names()) + " (default: churn,two-way; with --heap, mixed)");
  add_flag(command, "--heap", "FILE", plan.settings.heap, path_from,
           "Take the live set from a heap snapshot or a scenario");
  add_encoding(command, plan.encoding)->needs("--heap");
  add_flag(
      command, "--threads", "LIST", plan.threads, [](Text t) { return list_from(t, threads_from); },
      "A number, or several to sweep, as 1,2,4,8 (default: 2)");
  add_flag(command, "--live", "N", plan.live, live_from,
           "Live objects (default: 1M); copies --heap up to N");
  add_flag(
      command, "--seconds", "S", plan.settings.seconds,
      [](Text t) { return number_from(t, 0.001, 1e6); },
      "Length of each run (default: 3; a COMMAND runs to its end)");
  add_flag(
      command, "--rate", "N", plan.settings.rate, [](Text t) { return number_from(t, 0.001, 1e9); },
      "Issue N requests a second, on a fixed schedule");
  add_flag(command, "--json", "FILE", arguments.outputs.json, path_from,
           "Write every figure; - is standard output");
  add_pictures(command, arguments.outputs);
  command.add_flag("--show-output", plan.shows_output, "Pass COMMAND's output to standard error");
  command.footer(
      "With `-- COMMAND [ARG...]` after the flags, it runs that program, unchanged, once in each\n"
      "mode. --seconds then ends a server.");
  command.callback([&arguments, &command, &plan] {
    if (arguments.has_command) return check_command(command, plan);
    if (plan.shows_output) throw CLI::ValidationError("--show-output", "it needs -- COMMAND");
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
  CLI::App& command = *app.add_subcommand(
      "report", "Show what `ftgc pauses --json` or FTGC_OPTIONS=report=FILE wrote");
  add_flag(command, "FILE", "", arguments.file, path_from, "The JSON; - is standard input")
      ->required();
  add_pictures(command, arguments.outputs);
  add_encoding(command, arguments.encoding);
  command.footer("Limits: " + bytes_text(kMaxReportBytes) + ", " + counted(kMaxResults, "result") +
                 ".");
}

void complain(const std::string& message) { std::cerr << "ftgc: " << printable(message) << '\n'; }

int run_pauses(const Arguments& arguments) {
  arguments.outputs.check(arguments.plan.settings.heap);
  const Outcome outcome = compare(arguments.plan);
  for (const std::string& failure : outcome.failures) std::cerr << "ftgc: " << failure << '\n';
  if (!outcome.report.results.empty()) arguments.outputs.write(outcome.report);
  return outcome.failures.empty() ? 0 : kFailed;
}

// Takes what follows `ftgc pauses ... --`, which is not ours to parse. Returns how many words are.
int take_command(std::span<char*> words, Arguments& arguments) {
  const auto dashes = std::ranges::find(words, std::string_view("--"));
  arguments.has_command = dashes != words.end() && words[1] == std::string_view("pauses");
  if (!arguments.has_command) return static_cast<int>(words.size());
  arguments.plan.command.assign(dashes + 1, words.end());
  return static_cast<int>(dashes - words.begin());
}

int run(int argc, char** argv) {
  Arguments arguments;
  argc = take_command({argv, argv + argc}, arguments);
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
    if (pauses_command && dynamic_cast<const CLI::ExtrasError*>(&error) != nullptr) {
      std::cerr << "A program to run comes after `--`.\n";
    }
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
    replay(read_scenario(arguments.file, arguments.encoding), arguments.mode, std::cout,
           arguments.route);
  } else {
    arguments.outputs.check(arguments.file);
    arguments.outputs.write(read_report(arguments.file, arguments.encoding));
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
  } catch (const Interrupted& interrupted) {
    std::raise(interrupted.signal);
  } catch (const std::bad_alloc&) {
    complain("out of memory");
  } catch (const std::exception& error) {
    complain(error.what());
  }
  return kFailed;
}
