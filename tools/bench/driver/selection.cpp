#include <fnmatch.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <stdexcept>

#include "tools/bench/driver/plan.h"
#include "tools/bench/driver/systems.h"

namespace ftgc::bench {
namespace {

bool matches(const std::string& pattern, const Workload& workload, const Case& each) {
  return pattern == workload.name || fnmatch(pattern.c_str(), workload.id_of(each).c_str(), 0) == 0;
}

void check_names(const Plan& plan, const Selection& selection) {
  for (const std::string& pattern : selection.workloads) {
    const bool found = std::ranges::any_of(plan, [&](const Workload& workload) {
      return std::ranges::any_of(
          workload.cases, [&](const Case& each) { return matches(pattern, workload, each); });
    });
    if (!found) {
      throw std::invalid_argument("no workload or case matches '" + pattern + "'; see --list");
    }
  }
  for (const std::string& name : selection.systems) {
    if (!system_named(name).is_built()) {
      throw std::invalid_argument(name + " is not in this build; CMake says why as it configures");
    }
  }
}

void scale(Job& job, double factor) {
  for (std::size_t* amount : {&job.size, &job.count}) {
    *amount = static_cast<std::size_t>(std::ceil(static_cast<double>(*amount) * factor));
  }
  job.seconds *= std::min(factor, 1.0);
}

}  // namespace

Plan select(Plan plan, const Selection& selection) {
  check_names(plan, selection);
  const auto is_left_out = [&](std::string_view system) {
    return !system_named(system).is_built() ||
           (!selection.systems.empty() && std::ranges::count(selection.systems, system) == 0);
  };
  for (Workload& workload : plan) {
    for (Case& each : workload.cases) {
      scale(each.job, selection.scale);
      std::erase_if(each.systems, is_left_out);
    }
    std::erase_if(workload.cases, [&](const Case& each) {
      const auto names_it = [&](const std::string& name) { return matches(name, workload, each); };
      return each.systems.empty() ||
             (!selection.workloads.empty() && std::ranges::none_of(selection.workloads, names_it));
    });
  }
  std::erase_if(plan, [](const Workload& workload) { return workload.cases.empty(); });
  if (plan.empty())
    throw std::invalid_argument("those systems run none of those cases; see --list");
  return plan;
}

}  // namespace ftgc::bench
