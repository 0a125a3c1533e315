#pragma once

#include "gc/collect/settings.h"
#include "gc/reclaim/finalizer_queue.h"
#include "gc/reclaim/kept_objects.h"
#include "gc/reclaim/later_drops.h"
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
