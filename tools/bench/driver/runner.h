#pragma once

#include <optional>
#include <string>
#include <vector>

#include "tools/bench/driver/plan.h"
#include "tools/bench/driver/results.h"
#include "tools/bench/driver/systems.h"
#include "tools/bench/driver/targets.h"

namespace ftgc::bench {

struct RunSettings {
  std::optional<unsigned> repeats;  // by default three, but one for what is long
  double timeout = 20;              // seconds, for one run of a peer
};

// The worker's path, then its arguments.
std::vector<std::string> command_for(const Case& each, const SystemInfo& system,
                                     const RunSettings& settings);

// Goes round all of the workload's cases and systems once for each repeat, so that a slow spell of
// the machine falls on all alike. Each run is a process of its own.
void run_workload(const Workload& workload, const RunSettings& settings,
                  const std::vector<Target>& targets, Results& results);

}  // namespace ftgc::bench
