// What there is to measure: workloads, their cases, and the systems that run each.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "tools/bench/job.h"

namespace ftgc::bench {

using Names = std::vector<std::string_view>;

struct Case {
  std::string name;
  Job job;
  Names systems;
  bool once = false;  // too long to repeat unless the user asks
};

struct Workload {
  std::string_view name;
  std::string_view summary;
  Names figures;  // to show; the first is compared with the peers
  std::vector<Case> cases;

  // Such as "churn/2-threads".
  [[nodiscard]] std::string id_of(const Case& each) const {
    return std::string(name) + '/' + each.name;
  }
};

using Plan = std::vector<Workload>;

Plan full_plan();

struct Selection {
  std::vector<std::string> workloads;  // names of workloads, or patterns for cases; none: all
  std::vector<std::string> systems;    // none: all that are built
  double scale = 1;                    // multiplies every size and count
};

// Throws std::invalid_argument for a name that matches nothing, and if nothing is left to run.
Plan select(Plan plan, const Selection& selection);

}  // namespace ftgc::bench
