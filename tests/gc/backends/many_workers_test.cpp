// A parallel collection with more threads than the machine has cores, and than the parallel
// collection has workers.
#include <absl/cleanup/cleanup.h>

#include <algorithm>
#include <atomic>
#include <thread>

#include "gc/backends/parallel/parallel_collection.h"
#include "gc/control/collector.h"
#include "gc/reclaim/collection_lock.h"
#include "tests/support/every_mode.h"
#include "tests/support/internals.h"
#include "tests/support/nodes.h"

namespace ftgc::test {
namespace {

FTGC_SUITE_IN(ManyWorkers, Mode::concurrent);

detail::Outcome lead_young_collection() {
  const InRuntime in_runtime;
  detail::Mutator& self = in_runtime.self;
  const detail::CollectionLock lock(self, detail::CollectionLock::kWait);
  // Threads help only with automatic collections, and `enable` would have them start their own.
  detail::Atomic<bool>& enabled = detail::collector().settings.enabled;
  enabled.store(true);
  const absl::Cleanup disable = [&] { enabled.store(false); };
  const detail::Task task{
      .kind = detail::Task::Kind::young, .budget = 1U << 20U, .largest_with_barrier = 0};
  return detail::run_in_parallel(self, detail::collector().backend(), task, /*invites=*/true,
                                 [] {});
}

TEST_P(ManyWorkers, GoToEveryThreadWhileAnyIsLeftAndNoObjectIsMissed) {
  const PatientPauses patient;
  constexpr std::size_t kRings = 800;
  constexpr std::size_t kInARing = 10;
  for (const int threads : {1, 2, 4, 8, 16, 32, 64}) {
    SCOPED_TRACE(threads);
    restart({.automatic = false});
    std::atomic<int> ready = 0;
    std::atomic<bool> is_over = false;
    detail::Outcome outcome;
    on_threads(threads, [&](int index) {
      for (std::size_t ring = 0; ring < kRings; ++ring) make_ring(kInARing);
      ++ready;
      while (index == 0 ? ready != threads : !is_over) {
        safepoint();
        std::this_thread::yield();
      }
      if (index != 0) return;
      outcome = lead_young_collection();
      is_over = true;
    });

    const auto count = static_cast<std::size_t>(threads);
    EXPECT_EQ(outcome.report.examined, count * kRings * kInARing);
    EXPECT_EQ(outcome.report.parallel.workers, std::min(count, detail::kMostWorkers));
  }
}

}  // namespace
}  // namespace ftgc::test
