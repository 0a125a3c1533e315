#include "tools/bench/driver/report.h"

#include <absl/strings/str_format.h>
#include <absl/strings/str_join.h>
#include <sys/utsname.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdlib>
#include <fstream>
#include <optional>
#include <utility>

#include "tools/bench/driver/figure_names.h"
#include "tools/bench/driver/systems.h"
#include "tools/cli/text/printable.h"
#include "workloads/other_load.h"

namespace ftgc::bench {
namespace {

// Three significant digits, and never an exponent.
std::string number(double value) {
  if (value == 0) return "0";
  const int decimals = 2 - static_cast<int>(std::floor(std::log10(std::abs(value))));
  return absl::StrFormat("%.*f", std::max(decimals, 0), value);
}

std::string processor_name() {
  std::ifstream file("/proc/cpuinfo");
  for (std::string line; std::getline(file, line);) {
    const std::size_t colon = line.find(": ");
    if (line.starts_with("model name") && colon != std::string::npos) return line.substr(colon + 2);
  }
  return "an unknown processor";
}

// How many times as fast as the best peer that ran the case.
std::string lead_over_peers(const Workload& workload, const Case& each, double median,
                            const Results& results) {
  const std::string_view figure = workload.figures.front();
  std::optional<std::pair<double, std::string>> least;
  for (const std::string_view system : each.systems) {
    const auto peer = results.at({workload.id_of(each), system}).summary(figure);
    if (!system_named(system).is_peer || !peer || peer->median <= 0 || median <= 0) continue;
    const double lead = higher_is_better(figure) ? median / peer->median : peer->median / median;
    if (!least || lead < least->first) least.emplace(lead, system);
  }
  return least ? absl::StrFormat("%.2f× %s", least->first, least->second) : "";
}

std::string note_on_load(double share) {
  if (share < workloads::kDistortingLoad) return "";
  return absl::StrFormat("distorted: other load took %.0f%% of the cores", 100 * share);
}

std::string note_on(const Runs& runs) {
  const auto limit = runs.summary("cut_short_s");
  const std::string end =
      limit ? absl::StrFormat("stopped after %g s", limit->median) : cli::printable(runs.trouble);
  const std::string load = note_on_load(runs.other_load);
  return end + (end.empty() || load.empty() ? "" : "; ") + load;
}

std::string note_on(const Target& target, const Results& results) {
  double most = 0;
  for (const auto& [cell, runs] : results) {
    if (target.uses(cell)) most = std::max(most, runs.other_load);
  }
  return note_on_load(most);
}

std::vector<std::string> row_of(const Workload& workload, const Case& each, std::string_view system,
                                const Results& results) {
  const Runs& runs = results.at({workload.id_of(each), system});
  const auto first = runs.summary(workload.figures.front());
  const bool is_compared = first && !system_named(system).is_peer;
  std::vector<std::string> row{
      each.name,
      std::string(system),
      std::to_string(runs.finished.size()),
      first ? number(first->median) : "",
      first && runs.finished.size() > 1 ? absl::StrFormat("%.0f%%", 100 * first->spread) : "",
      is_compared ? lead_over_peers(workload, each, first->median, results) : ""};
  for (std::size_t index = 1; index < workload.figures.size(); ++index) {
    const auto summary = runs.summary(workload.figures[index]);
    row.push_back(summary ? number(summary->median) : "");
  }
  row.push_back(note_on(runs));
  return row;
}

}  // namespace

std::string describe_setting(double scale) {
  utsname system{};
  uname(&system);
  std::string text = absl::StrFormat("%d cores of %s, %s %s. Built with %s.\n", usable_cores(),
                                     processor_name(), system.sysname, system.release, FTGC_BUILD);
  std::vector<std::string> peers;
  for (const SystemInfo& peer : all_systems()) {
    if (!peer.is_peer) continue;
    peers.push_back(peer.is_built() ? std::string(peer.peer_version)
                                    : "no " + std::string(peer.name) + " in this build");
  }
  text += "Peers: " + absl::StrJoin(peers, "; ") + ".\n";
  if (const char* options = std::getenv("FTGC_OPTIONS")) {
    text += absl::StrFormat("FTGC_OPTIONS is '%s'.\n", cli::printable(options));
  }
  if (scale != 1) {
    text +=
        absl::StrFormat("Sizes are scaled by %g, but the targets are set for scale 1.\n", scale);
  }
  return text;
}

Table workload_table(const Workload& workload, const Results& results) {
  Table table;
  table.title = std::string(workload.name).append(": ").append(workload.summary);
  table.columns = {{"case"},         {"system"},
                   {"runs", true},   {std::string(heading_of(workload.figures.front())), true},
                   {"spread", true}, {"speed over best peer"}};
  for (std::size_t index = 1; index < workload.figures.size(); ++index) {
    table.columns.push_back({std::string(heading_of(workload.figures[index])), true});
  }
  table.columns.push_back({"note"});
  for (const Case& each : workload.cases) {
    for (const std::string_view system : each.systems) {
      table.rows.push_back(row_of(workload, each, system, results));
    }
  }
  return table;
}

TargetReport report_targets(const std::vector<Target>& targets, const Results& results) {
  constexpr std::array kRelations{"≤ ", "≥ ", "= "};
  constexpr std::array kVerdicts{"met", "MISSED", "not measured"};
  std::array<std::size_t, kVerdicts.size()> totals{};
  Table table;
  table.columns = {{"case"},   {"mode"},    {"measure"}, {"result", true},
                   {"target"}, {"verdict"}, {"note"}};
  for (const Target& target : targets) {
    const auto& [id, mode] = target.value.cell;
    if (!results.contains(target.value.cell)) continue;
    const Verdict verdict = judge(target, results);
    const auto kind = static_cast<std::size_t>(verdict.kind);
    ++totals[kind];
    table.rows.push_back({id, std::string(mode), target.measure,
                          verdict.measured ? number(*verdict.measured) : "",
                          kRelations[static_cast<std::size_t>(target.relation)] +
                              absl::StrFormat("%.3g", target.bound),
                          kVerdicts[kind], note_on(target, results)});
  }
  const auto [met, missed, not_measured] = totals;
  table.title = absl::StrFormat("Targets: %u met, %u missed", met, missed);
  if (not_measured != 0) table.title += absl::StrFormat(", %u not measured", not_measured);
  return {std::move(table), missed};
}

}  // namespace ftgc::bench
