// Opening and closing the host's scopes, in a Visit. A thread that ceases to be attached first
// destroys the orphans, since it may reach no further safepoint.
#pragma once

#include "gc/mutator/mutator.h"

namespace ftgc::detail {

// This thread has called exit from a finalizer, or from other code that the runtime ran.
inline FTGC_THREAD_LOCAL bool is_exiting_from_host_code = false;

// As Mutator::close_scope.
void end_scope(Mutator& self, ScopeId scope) noexcept;
void end_all_scopes(Mutator& self) noexcept;

// A Visit at whose end the thread goes out, if it is then outside. It is for a thread that has said
// that it is done with the heap for now.
class LastVisit {
 public:
  LastVisit() noexcept = default;
  ~LastVisit() {
    Mutator& self = Mutator::current();
    if (is_outermost_ && self.presence() == Presence::outside) self.go_out();
  }
  LastVisit(const LastVisit&) = delete;
  LastVisit& operator=(const LastVisit&) = delete;

 private:
  bool is_outermost_ = !is_in_runtime();
  Visit visit_;
};

// Opens a scope in which the thread is outside, and its sections are dormant.
ScopeId begin_detach(Mutator& self) noexcept;

void report_unguarded_section() noexcept;
void report_scope_on_wrong_thread(const char* kind) noexcept;
// For the end of any scope. If another thread began it, says so in a diagnostic, and returns false.
inline bool is_ended_by_its_thread(ScopeId scope, const char* kind) noexcept {
  if (ScopeIds::is_this_threads(scope)) return true;
  report_scope_on_wrong_thread(kind);
  return false;
}

}  // namespace ftgc::detail
