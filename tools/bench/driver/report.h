// Results as tables.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "tools/bench/driver/plan.h"
#include "tools/bench/driver/results.h"
#include "tools/bench/driver/table.h"
#include "tools/bench/driver/targets.h"

namespace ftgc::bench {

// The machine, the build and the peers, in a sentence or two.
std::string describe_setting(double scale);

Table workload_table(const Workload& workload, const Results& results);

struct TargetReport {
  Table table;
  std::size_t missed = 0;
};

// Lists the targets whose own case and mode were run.
TargetReport report_targets(const std::vector<Target>& targets, const Results& results);

}  // namespace ftgc::bench
