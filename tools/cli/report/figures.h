// The tables of a report, for the terminal and the page alike.
#pragma once

#include <string>
#include <vector>

#include "tools/cli/report/report.h"

namespace ftgc::cli {

struct Row {
  std::string label;               // empty if it continues the row above
  std::string detail;              // such as "p99"
  std::vector<std::string> cells;  // one for each mode
};

// "churn, 1,000,000 live objects, 2 threads, 3 s a mode".
std::string describe(const Settings& settings, Comparison comparison);
std::vector<Row> figures_of(Comparison comparison, const Settings& settings);
// Explains the mark on a worst pause. It is empty if no figure has one.
std::string footnote_of(Comparison comparison);

// Something that took time, in microseconds for each mode.
struct Activity {
  std::string name;
  std::vector<double> times;
};
// The phases of a collection in order, then the collector's work outside collections.
std::vector<Activity> collector_work(Comparison comparison);
// What each of a program's threads lost, most first.
std::vector<Activity> lost_time(Comparison comparison);
// What threads waited for.
std::vector<Activity> waits(Comparison comparison);

// Every comparison in columns, then the verdict.
std::string terminal_text(const Report& report);

}  // namespace ftgc::cli
