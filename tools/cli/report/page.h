#pragma once

#include <string>

#include "tools/cli/report/report.h"

namespace ftgc::cli {

// One HTML file that loads nothing and runs no script.
std::string page_of(const Report& report);

}  // namespace ftgc::cli
