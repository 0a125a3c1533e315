#pragma once

#include <ftgc/options.h>

#include <ostream>

#include "tools/cli/scenario/heap_shape.h"
#include "tools/cli/scenario/route.h"
#include "tools/cli/scenario/scenario.h"

namespace ftgc::cli {

// These play a scenario in a Runtime of their own, and throw ScenarioError at a wrong step.

// Writes each state line as it is reached.
void replay(const Scenario& scenario, Mode mode, std::ostream& output,
            Route route = Route::collect);
// What the roots reach after the last step.
HeapShape surviving_shape(const Scenario& scenario);

}  // namespace ftgc::cli
