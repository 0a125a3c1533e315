#pragma once

#include <absl/functional/function_ref.h>

namespace ftgc::test {

// How many threads oneTBB runs by default, the caller included.
int tbb_threads();

// Runs body(0) to body(count - 1) as oneTBB tasks, and waits for them.
void run_tbb_tasks(int count, absl::FunctionRef<void(int)> body);

}  // namespace ftgc::test
