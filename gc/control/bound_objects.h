// What a thread does for the thread-bound objects that it makes. gc/counts/home.h has the other
// threads' side. All of it is for a Visit.
#pragma once

#include "gc/counts/home.h"
#include "gc/mutator/mutator.h"

namespace ftgc::detail {

// Does the work that other threads have left to this one, which may run host code.
void do_work_sent_home(Mutator& self) noexcept;

// The same at a safepoint, where it may have to put that off.
inline void see_to_home(Mutator& self) noexcept {
  if (this_thread_home == nullptr || !this_thread_home->has_work()) return;
  self.may_run_others_code() ? do_work_sent_home(self) : self.defer(kDestroyOrphans);
}

}  // namespace ftgc::detail
