#include <absl/strings/str_join.h>

#include <CLI/CLI.hpp>
#include <algorithm>
#include <exception>
#include <fstream>
#include <iostream>
#include <sstream>
#include <stdexcept>
#include <string>

#include "tools/bench/driver/plan.h"
#include "tools/bench/driver/report.h"
#include "tools/bench/driver/runner.h"
#include "tools/bench/shape_file.h"
#include "tools/cli/scenario/player.h"
#include "tools/cli/text/printable.h"

namespace ftgc::bench {
namespace {

enum ExitStatus : int { kFine, kFailed, kMisused, kTargetMissed };

struct Request {
  Selection selection;
  RunSettings settings;
  std::string heap = FTGC_REAL_HEAP;
  std::string markdown;
  bool quick = false;
  bool list = false;
  bool commands = false;
  bool strict = false;
};

void declare_options(CLI::App& app, Request& request) {
  app.add_option("-w,--workload", request.selection.workloads,
                 "Workloads or cases, such as trees,churn/2-threads,'*/10x'")
      ->delimiter(',');
  app.add_option("-s,--system", request.selection.systems,
                 "Of gil, gil-incremental, stw, concurrent, boehm, cpython, go and shared_ptr")
      ->delimiter(',');
  app.add_option("-r,--repeats", request.settings.repeats,
                 "Runs of each case (default: 3, but 1 for long ones)")
      ->check(CLI::Range(1U, 1000U));
  CLI::Option* scale = app.add_option("--scale", request.selection.scale, "Multiply sizes by this")
                           ->check(CLI::Range(1e-6, 100.0));
  app.add_flag("-q,--quick", request.quick, "One run of each case, at a tenth of the size")
      ->excludes(scale);
  app.add_option("--timeout", request.settings.timeout,
                 "Seconds for one run of a peer (default: 20); ftgc has six times as long")
      ->check(CLI::Range(1e-3, 1e6));
  app.add_option("--heap", request.heap, "The scenario whose heap `real` copies");
  app.add_option("--markdown", request.markdown, "Also write the report to this file, as Markdown");
  app.add_flag("--strict", request.strict, "Exit with status 3 if a target is missed");
  app.add_flag("--list", request.list, "List the cases and their systems, and run nothing");
  app.add_flag("--commands", request.commands, "Print each run's command, and run nothing");
}

void prepare_real_heap(const Plan& plan, const std::string& scenario) {
  if (std::ranges::count(plan, "real", &Workload::name) == 0) return;
  const cli::HeapShape shape = cli::surviving_shape(cli::read_scenario(scenario));
  if (shape.objects() == 0) throw std::invalid_argument(scenario + " leaves nothing alive");
  write_shape_file(shape, FTGC_SHAPE_FILE);
}

void list_cases(const Plan& plan) {
  for (const Workload& workload : plan) {
    std::cout << workload.name << ": " << workload.summary << '\n';
    for (const Case& each : workload.cases) {
      std::cout << "  " << workload.id_of(each) << " on";
      for (const std::string_view system : each.systems) std::cout << ' ' << system;
      std::cout << '\n';
    }
  }
}

void list_commands(const Plan& plan, const RunSettings& settings) {
  for (const Workload& workload : plan) {
    for (const Case& each : workload.cases) {
      for (const std::string_view system : each.systems) {
        std::cout << absl::StrJoin(command_for(each, system_named(system), settings), " ") << '\n';
      }
    }
  }
}

ExitStatus run_and_report(const Plan& plan, const Request& request) {
  const auto check_writable = [&](const std::ofstream& file) {
    if (!file) throw std::runtime_error("cannot write " + request.markdown);
  };
  // Before the runs, to fail early; and for appending, so that an interrupted run erases nothing.
  if (!request.markdown.empty()) check_writable(std::ofstream(request.markdown, std::ios::app));

  const std::string setting = describe_setting(request.selection.scale);
  std::cout << setting << std::flush;
  const std::vector<Target> targets = all_targets();
  Results results;
  std::ostringstream markdown;
  const auto show = [&](const Table& table) {
    print(table, Format::text, std::cout);
    print(table, Format::markdown, markdown);
  };
  for (const Workload& workload : plan) {
    run_workload(workload, request.settings, targets, results);
    show(workload_table(workload, results));
  }
  const TargetReport report = report_targets(targets, results);
  if (!report.table.rows.empty()) show(report.table);

  if (!request.markdown.empty()) {
    std::ofstream file(request.markdown);
    file << setting << markdown.str() << std::flush;
    check_writable(file);
  }
  const auto failed = [](const auto& entry) { return entry.second.status == Runs::Status::failed; };
  if (const auto failures = std::ranges::count_if(results, failed); failures != 0) {
    throw std::runtime_error(std::to_string(failures) + " failed; see the notes in the tables");
  }
  return request.strict && report.missed != 0 ? kTargetMissed : kFine;
}

ExitStatus run(Request request) {
  if (request.quick) {
    request.selection.scale = 0.1;
    request.settings.repeats = request.settings.repeats.value_or(1);
  }
  const Plan plan = select(full_plan(), request.selection);
  if (request.list) {
    list_cases(plan);
    return kFine;
  }
  prepare_real_heap(plan, request.heap);
  if (!request.commands) return run_and_report(plan, request);
  list_commands(plan, request.settings);
  return kFine;
}

}  // namespace
}  // namespace ftgc::bench

int main(int argc, char** argv) {
  using namespace ftgc::bench;
  CLI::App app("Runs ftgc beside its peers, and says which targets it meets.", "ftgc-bench");
  app.failure_message([](const CLI::App* /*app*/, const CLI::Error& error) {
    return "ftgc-bench: " + ftgc::cli::printable(error.what()) + "\nSee 'ftgc-bench --help'.\n";
  });
  try {
    Request request;
    declare_options(app, request);
    app.parse(argc, argv);
    return run(request);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? kFine : kMisused;
  } catch (const std::exception& error) {
    std::cerr << "ftgc-bench: " << ftgc::cli::printable(error.what()) << '\n';
    return dynamic_cast<const std::invalid_argument*>(&error) != nullptr ? kMisused : kFailed;
  }
}
