// The time of one full collection. Automatic collection must be off.
#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "workloads/rings.h"
#include "workloads/system.h"

namespace ftgc::workloads {

template <CycleCollector S>
Seconds time_collection() {
  const Clock::time_point start = Clock::now();
  S::collect();
  return Clock::now() - start;
}

// The `objects` of `heap` are all that live. A first collection, which starts workers and grows
// tables, is not timed. The result is the median of the next five, or of fewer if they are slow.
template <CycleCollector S, class Heap>
Seconds time_live_collection(const Heap& heap, std::size_t objects) {
  expect_survivors<S>(objects, 0);
  std::vector<Seconds> times;
  for (Seconds total{}; times.size() < 5 && total < Seconds(0.3); total += times.back()) {
    times.push_back(time_collection<S>());
  }
  heap.verify();
  std::ranges::sort(times);
  return times[times.size() / 2];
}

// For a system that has destroyed its garbage when `collect` returns, and can count without one.
template <class S>
concept SweepsEagerly = CycleCollector<S> && requires { S::census(); };

template <SweepsEagerly S>
Seconds time_garbage_collection(std::size_t nodes) {
  const std::size_t rings = nodes / kRingNodes;
  S::collect();
  for (std::size_t ring = 0; ring < rings; ++ring) use(target_of(make_ring<S>()));
  expect_census<S>(S::census(), rings * kRingNodes, 0);
  const Seconds time = time_collection<S>();
  expect_census<S>(S::census(), 0, rings * kRingNodes);
  return time;
}

}  // namespace ftgc::workloads
