#pragma once

#include "gc/collect/finalizer_queue.h"
#include "gc/collect/kept_objects.h"
#include "gc/collect/later_drops.h"
#include "gc/collect/settings.h"
#include "gc/report/statistics.h"
#include "gc/trace/workers.h"

namespace ftgc::detail {

// All that a backend, and through it a collection, is given of the runtime. It outlives them.
struct Services {
  Settings settings;
  Statistics statistics;
  KeptObjects kept_garbage;
  LaterDrops later_drops;
  FinalizerQueue finalizers;
  Workers workers;
};

}  // namespace ftgc::detail
