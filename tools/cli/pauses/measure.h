#pragma once

#include <ftgc/options.h>

#include "tools/cli/pauses/plan.h"
#include "tools/cli/report/report.h"
#include "tools/cli/scenario/heap_shape.h"

namespace ftgc::cli {

// Makes one run of the plan, in this process, whose peak memory it reports. `shape` is empty
// unless the plan names a heap. Throws if the workload's result is wrong.
Result measure(const Plan& plan, const HeapShape& shape, const Run& run);

}  // namespace ftgc::cli
