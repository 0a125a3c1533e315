#include "tests/hazards/tbb_host.h"

#include <ftgc/detail/sanitizers.h>
#include <oneapi/tbb/parallel_for.h>
#include <oneapi/tbb/task_arena.h>

namespace ftgc::test {

int tbb_threads() { return tbb::this_task_arena::max_concurrency(); }

void run_tbb_tasks(int count, absl::FunctionRef<void(int)> body) {
  const char forked = 0;
  const char joined = 0;
  const auto task = [&](int index) {
    detail::tsan_acquire(&forked);
    body(index);
    detail::tsan_release(&joined);
  };
  detail::tsan_release(&forked);
  tbb::parallel_for(0, count, task, tbb::simple_partitioner());
  detail::tsan_acquire(&joined);
}

}  // namespace ftgc::test
