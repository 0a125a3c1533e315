#include <ftgc/options.h>

#include <optional>
#include <stdexcept>

#include "tools/bench/workers/common_workloads.h"
#include "tools/bench/workers/fork_copies.h"
#include "tools/bench/workers/runtime_costs.h"
#include "tools/bench/workers/sharing.h"
#include "tools/bench/workers/traversed.h"
#include "tools/bench/workers/worker_main.h"
#include "workloads/ftgc_system.h"

namespace ftgc::bench {
namespace {

Ftgc::Session start(const Job& job) {
  const std::optional<Mode> mode = job.mode.empty() ? Options().mode : parse_mode(job.mode);
  if (!mode) throw std::invalid_argument("there is no mode '" + job.mode + "'");
  return Ftgc::Session({.mode = *mode, .workers = job.workers}, job.attach != 0);
}

Figures measure(const Job& job) {
  const bool copies = job.workload == "refcount" || job.workload == "hot";
  if (copies && !job.variant.empty()) return measure_unshared_copies(job);
  if (job.workload == "births") return measure_births(job);
  if (job.workload == "shapes") return measure_shape(job);
  if (job.workload == "grow") return measure_growth(job);
  if (job.workload == "fork") return measure_fork(job);
  if (job.workload == "safepoint") return measure_safepoints(job);
  if (job.workload == "release") return measure_release(job);
  if (job.workload == "sharing") return Sharing(job).measure();
  FtgcPauseWatch pauses;
  if (job.workload == "trees" || job.workload == "churn") {
    if (job.variant == "traverse") return measure_traversed<CxxNodes>(job, pauses);
    if (job.variant == "c") return measure_traversed<CNodes>(job, pauses);
  }
  return measure_common<Ftgc>(job, pauses);
}

}  // namespace
}  // namespace ftgc::bench

int main(int argc, char** argv) {
  using namespace ftgc::bench;
  return worker_main<Ftgc>(argc, argv, start, measure);
}
