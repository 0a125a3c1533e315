#pragma once

#include <ftgc/options.h>

#include <cstddef>
#include <optional>
#include <vector>

#include "tools/cli/report/report.h"

namespace ftgc::cli {

inline constexpr std::size_t kDefaultLive = 1'000'000;

// What `ftgc pauses` is to run: every mode with every number of threads.
struct Plan {
  std::vector<Mode> modes{Mode::gil, Mode::gil_incremental, Mode::stw, Mode::concurrent};
  std::vector<unsigned> threads{2};
  std::optional<std::size_t> live;  // by default kDefaultLive, or one copy of a scenario's heap
  Settings settings{.workload = "churn", .heap = "", .seconds = 3, .rate = 0, .options = ""};
};

}  // namespace ftgc::cli
