// A run is one scenario in one mode, on one runtime. It is a series of rounds: threads race, then
// stop, and the heap is audited and emptied.
#pragma once

#include <chrono>
#include <cstdint>
#include <optional>

#include "stress/memory_trend.h"
#include "stress/scenario.h"

namespace ftgc::stress {

using Seconds = std::chrono::duration<double>;

struct RunPlan {
  const ScenarioInfo& scenario;
  Mode mode;
  unsigned threads;  // 0: another number in each round
  Seconds time;
  std::uint64_t seed;
  std::chrono::seconds patience;
};

struct RunResult {
  std::uint64_t rounds = 0;
  std::uint64_t operations = 0;
  std::uint64_t collections = 0;
  std::uint64_t scans = 0;
  std::optional<MemoryTrend> memory;  // nothing if the run was too short to show one
};

// Returns only if every check held.
RunResult run(const RunPlan& plan);

}  // namespace ftgc::stress
