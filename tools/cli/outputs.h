#pragma once

#include <string>

#include "tools/cli/report/report.h"

namespace ftgc::cli {

// The files that a report goes to. An empty path is not wanted, and "-" is standard output, which
// otherwise gets the table.
struct Outputs {
  std::string json;
  std::string html;
  std::string svg;

  // Throws if one cannot be written or would overwrite another or `input`. It changes no file, so
  // it can come before a long run that may fail.
  void check(const std::string& input) const;
  // Writes all that it can, and then throws if any failed.
  void write(const Report& report) const;
};

}  // namespace ftgc::cli
