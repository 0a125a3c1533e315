// Checks for a heap that no other thread is changing. Each fails the run if it does not hold.
#pragma once

#include <ftgc/runtime.h>

#include "stress/graph.h"

namespace ftgc::stress {

// Runtime::verify_heap finds nothing. This one also holds while other threads run.
void verify_heap(const Runtime& runtime);

void collect_everything(Runtime& runtime);

// After one collection, exactly the nodes that `graph` reaches are alive, each is listed once, and
// each has the count that its edges give it. Attachments are dropped first.
void audit_reachability(Runtime& runtime, const Graph& graph);

// After one collection, only immortal objects are alive.
void audit_emptiness(Runtime& runtime);

}  // namespace ftgc::stress
