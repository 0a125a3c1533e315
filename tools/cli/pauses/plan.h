#pragma once

#include <ftgc/options.h>

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "tools/cli/report/report.h"

namespace ftgc::cli {

inline constexpr std::size_t kDefaultLive = 1'000'000;

// What `ftgc pauses` is to run: every workload in every mode, with every number of threads.
// Or else a command, in every mode.
struct Plan {
  std::vector<std::string> workloads;
  std::vector<Mode> modes{Mode::gil, Mode::gil_incremental, Mode::stw, Mode::concurrent};
  std::vector<unsigned> threads{2};
  std::optional<std::size_t> live;  // by default kDefaultLive, or one copy of a file's heap
  Settings settings{.heap = "", .seconds = 3, .rate = 0, .options = "", .command = ""};
  std::string encoding = kDefaultEncoding;  // of the heap's file
  std::vector<std::string> command;
  bool shows_output = false;  // the command's

  [[nodiscard]] std::size_t runs() const {
    return workloads.size() * modes.size() * threads.size();
  }
};

// Small rings flatter a collector, so a huge cycle goes with them, unless the user has a heap.
// That is read whole only once old objects die, so its workload must make some.
inline std::vector<std::string> default_workloads(const Settings& settings) {
  if (!settings.heap.empty()) return {"mixed"};
  return {"churn", "two-way"};
}

struct Run {
  std::string workload;
  Mode mode = Mode::stw;
  unsigned threads = 1;
};

}  // namespace ftgc::cli
