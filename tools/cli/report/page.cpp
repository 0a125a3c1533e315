#include "tools/cli/report/page.h"

#include <cstddef>
#include <string_view>
#include <vector>

#include "tools/cli/report/charts.h"
#include "tools/cli/report/figures.h"
#include "tools/cli/report/svg.h"
#include "tools/cli/report/units.h"
#include "tools/cli/report/verdict.h"

namespace ftgc::cli {
namespace {

constexpr std::string_view kHead = R"(<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>ftgc pauses</title>
<style>
:root { color-scheme: light dark; }
body { font: 15px/1.5 system-ui, sans-serif; max-width: 900px; margin: 2rem auto; padding: 0 1rem;
       overflow-wrap: break-word; }
h1 { font-size: 1.5rem; margin: 0; }
h2 { font-size: 1.2rem; margin: 2.2rem 0 .4rem; }
h3 { font-size: 1rem; margin: 1.6rem 0 .1rem; }
p { margin: .2rem 0 .6rem; }
.aside { opacity: .75; }
#verdict { background: #8881; border-left: 4px solid #009e73; padding: .1rem 1.2rem .5rem; }
#verdict h2, #verdict h3 { margin-top: .7rem; }
#verdict ul { margin: .3rem 0 .6rem; padding-left: 1.2rem; }
#verdict li:first-child { font-weight: 600; }
.wide { overflow-x: auto; }
.halves { display: flex; flex-wrap: wrap; gap: .5rem 20px; }
.halves > * { width: 440px; max-width: 100%; }
.halves svg { max-width: 100%; height: auto; }
table { border-collapse: collapse; width: 100%; margin-top: .6rem; font-size: .9rem;
        font-variant-numeric: tabular-nums; white-space: nowrap; }
th[scope=row]:first-child { white-space: pre; }
th, td { padding: .12rem .6rem; text-align: right; }
th[scope=col] { width: 16%; }
th[scope=row] { text-align: left; font-weight: 400; }
tr.first { border-top: 1px solid #8884; }
.key { display: inline-block; width: .75em; height: .75em; margin-right: .5em; }
</style>
)";

// `content` is HTML.
std::string element(const std::string& tag, const std::string& attributes,
                    const std::string& content) {
  return "<" + tag + (attributes.empty() ? "" : " ") + attributes + ">" + content + "</" + tag +
         ">\n";
}

std::string aside(const std::string& text) { return element("p", "class='aside'", escaped(text)); }
std::string wide(const std::string& html) { return element("div", "class='wide'", html); }
std::string halves(const std::string& html) { return element("div", "class='halves'", html); }

std::string topic(const std::string& title, const std::string& reading, const std::string& html) {
  return element("div", "", element("h3", "", title) + aside(reading) + html);
}

std::string table_row(const Row& row, const std::string& key = "") {
  std::string html = element("th", "scope='row'", key + escaped(row.label)) +
                     element("th", "scope='row'", escaped(row.detail));
  for (const std::string& cell : row.cells) html += element("td", "", escaped(cell));
  return element("tr", row.label.empty() || row.label.starts_with(' ') ? "" : "class='first'",
                 html);
}

std::string table(Comparison comparison, const std::string& rows) {
  std::string heading = "<td colspan='2'></td>";
  for (const Result& result : comparison) {
    heading += element("th", "scope='col'", escaped(result.mode));
  }
  return wide(element("table", "", element("tr", "", heading) + rows));
}

Row row_of(const Activity& activity) {
  Row row{activity.name, "", {}};
  for (const double time : activity.times)
    row.cells.push_back(time > 0 ? duration_text(time) : "-");
  return row;
}

std::string phase_table(Comparison comparison) {
  std::string rows;
  for (std::size_t index = 0; const Activity& work : collector_work(comparison)) {
    const std::string colour(phase_colour(index++));
    rows += table_row(row_of(work), "<span class='key' style='background:" + colour + "'></span>");
  }
  for (const Activity& wait : waits(comparison)) rows += table_row(row_of(wait));
  return table(comparison, rows);
}

// The ids of a workload's sections begin with this.
std::string id_prefix(std::size_t sweep) {
  return sweep == 0 ? "" : "workload-" + std::to_string(sweep + 1) + "-";
}

std::string section_id(std::size_t sweep, Comparison comparison) {
  return id_prefix(sweep) + "threads-" + std::to_string(comparison.front().threads);
}

std::string verdict_list(Comparison comparison, const Settings& settings) {
  std::string items;
  for (const std::string& sentence : verdict(comparison, settings)) {
    items += element("li", "", escaped(sentence));
  }
  return element("ul", "", items);
}

std::string verdict_section(const Report& report) {
  const std::vector<Sweep> sweeps = sweeps_of(report);
  std::string html = element("h2", "", "Verdict");
  for (std::size_t sweep = 0; sweep < sweeps.size(); ++sweep) {
    for (const Comparison comparison : comparisons_of(sweeps[sweep])) {
      if (comparison.size() != report.results.size()) {
        const Result& first = comparison.front();
        const std::string title =
            (sweeps.size() > 1 ? first.workload + ", " : "") + counted(first.threads, "thread");
        const std::string link = "href='#" + section_id(sweep, comparison) + "'";
        html += element("h3", "", element("a", link, escaped(title)));
      }
      html += verdict_list(comparison, report.settings);
    }
  }
  for (const std::string& caveat : caveats(report)) html += aside(caveat);
  return element("section", "id='verdict'", html);
}

std::string meaning_of_stall(const Settings& settings) {
  if (settings.is_of_program()) {
    return "A stall is an unbroken time that one thread gave to the runtime: pauses, lock waits "
           "and collector work.";
  }
  return std::string("A stall is the time that one request took, ") +
         (settings.rate > 0 ? "from when it was due" : "as its thread saw it") +
         ": pauses, lock waits and collector work included.";
}

std::string comparison_html(const Settings& settings, Comparison comparison) {
  std::string figures;
  for (const Row& row : figures_of(comparison, settings)) figures += table_row(row);

  std::string html = element("h2", "", escaped(describe(settings, comparison)));
  html += topic("Stalls", meaning_of_stall(settings) + " Lower is better.",
                wide(stall_chart(comparison, settings)));
  html += topic("Pauses over time",
                "A pause runs from the request to stop until threads may run again. Where pauses "
                "crowd together, the longest is drawn.",
                halves(timeline_charts(comparison)));
  html += topic("Minimum mutator utilisation",
                "The share of time outside pauses, in the worst window of each length. Higher is "
                "better.",
                wide(utilisation_chart(comparison)));
  html +=
      topic("Time in each phase",
            "The collector's work over the whole run, and then what threads waited for, summed "
            "over threads." +
                std::string(
                    settings.is_of_program() ? "" : " A faster mode has more garbage to collect."),
            wide(phase_chart(comparison)) + phase_table(comparison));
  if (settings.is_of_program()) {
    std::string threads;
    for (const Activity& thread : lost_time(comparison)) threads += table_row(row_of(thread));
    html +=
        topic("Time that each thread lost", "The sum of its stalls.", table(comparison, threads));
    html += halves(topic("Run time", "By the clock.", run_time_chart(comparison)) +
                   topic("Peak memory", "Resident size.", memory_chart(comparison)));
  } else {
    html += halves(
        topic("Throughput", "Nodes made a second.", throughput_chart(comparison)) +
        topic("Peak memory", "Resident size; the live heap is grey.", memory_chart(comparison)));
  }
  html += topic("Figures", "Only the free-threaded modes pause a second time.",
                table(comparison, figures));
  if (const std::string note = footnote_of(comparison); !note.empty()) html += aside(note);
  return html;
}

std::string sweep_sections(const Settings& settings, Sweep sweep, std::size_t index,
                           bool is_alone) {
  const std::vector<Comparison> comparisons = comparisons_of(sweep);
  std::string html;
  if (comparisons.size() > 1) {
    const std::string title =
        (is_alone ? "By" : sweep.front().workload + ", by") + " number of threads";
    html += element("section", "id='" + id_prefix(index) + "scaling'",
                    element("h2", "", escaped(title)) + halves(scaling_charts(sweep)));
  }
  for (const Comparison comparison : comparisons) {
    html += element("section", "id='" + section_id(index, comparison) + "'",
                    comparison_html(settings, comparison));
  }
  return html;
}

}  // namespace

std::string page_of(const Report& report) {
  const Settings& settings = report.settings;
  const std::vector<Sweep> sweeps = sweeps_of(report);
  std::vector<std::string> workloads;
  workloads.reserve(sweeps.size());
  for (const Sweep sweep : sweeps) workloads.push_back(sweep.front().workload);

  std::string html = element("h1", "", "ftgc pauses");
  const std::string work =
      settings.is_of_program()
          ? "program " + settings.command
          : listed(workloads) + (sweeps.size() > 1 ? " workloads" : " workload");
  html +=
      aside("The " + work + (settings.heap.empty() ? "" : " beside the heap of " + settings.heap) +
            ", on " + counted(report.machine.cores, "core") + " of " + report.machine.cpu +
            ", with ftgc " + report.ftgc_version + ".");
  html += verdict_section(report);
  for (std::size_t index = 0; index < sweeps.size(); ++index) {
    html += sweep_sections(settings, sweeps[index], index, sweeps.size() == 1);
  }
  return std::string(kHead) + element("main", "", html) + "</html>\n";
}

}  // namespace ftgc::cli
