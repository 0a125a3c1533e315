// For tests that call the runtime's private functions, which expect a Visit.
#pragma once

#include "gc/mutator/pause.h"
#include "gc/mutator/registry.h"

namespace ftgc::test {

// This thread's record, for a look at it from host code.
inline detail::Mutator& this_mutator() { return detail::register_this_thread(); }

// While one lives, no pause can evict this thread.
struct InRuntime {
  detail::Visit visit;
  detail::Mutator& self = detail::Mutator::current();
};

// While one lives, every other thread is stopped.
struct Paused {
  InRuntime in_runtime;
  detail::WorldPause pause{in_runtime.self};
};

// While one lives, a pause waits for attached threads to reach safepoints, and does not evict them.
// So a test can have one do something between the request and its answer.
struct PatientPauses {
  PatientPauses() { detail::least_grace_ms.store(600'000); }
  ~PatientPauses() { detail::least_grace_ms.store(0); }
  PatientPauses(const PatientPauses&) = delete;
  PatientPauses& operator=(const PatientPauses&) = delete;
};

}  // namespace ftgc::test
