#pragma once

#include <ftgc/options.h>

#include <stdexcept>

#include "tools/cli/pauses/plan.h"
#include "tools/cli/pauses/progress.h"
#include "tools/cli/report/report.h"

namespace ftgc::cli {

// The program ran, but gave no figures. The message may have several lines.
class ProgramFailure : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// Runs the plan's command in one mode, and returns the report that its runtime wrote, which has one
// result. Throws ProgramFailure, Interrupted, or std::system_error if it cannot be started.
Report run_program(const Plan& plan, Mode mode, const Progress& progress);

// The words as a shell would take them.
std::string command_line(const std::vector<std::string>& words);

}  // namespace ftgc::cli
