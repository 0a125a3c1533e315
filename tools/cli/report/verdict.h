// A report in plain sentences.
#pragma once

#include <string>
#include <vector>

#include "tools/cli/report/report.h"

namespace ftgc::cli {

// Which mode did best, and by how much: stalls first, then pauses, throughput and memory.
// Before them comes a warning, if other load distorted any of the runs.
std::vector<std::string> verdict(Comparison comparison, const Settings& settings);
// What a reader must know before trusting the figures.
std::vector<std::string> caveats(const Report& report);

}  // namespace ftgc::cli
