#pragma once

#include <string>
#include <vector>

#include "tools/cli/pauses/plan.h"
#include "tools/cli/report/report.h"

namespace ftgc::cli {

struct Outcome {
  Report report;                      // of the runs that succeeded
  std::vector<std::string> failures;  // why the others did not, in printable lines
};

// Makes each run of the plan in a process of its own. Throws if the plan's heap cannot be had, or
// its command cannot be started.
Outcome compare(const Plan& plan);

}  // namespace ftgc::cli
