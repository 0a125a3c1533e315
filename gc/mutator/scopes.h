// Opening and closing the host's scopes. A thread that goes outside first destroys what others have
// handed over, since it will reach no safepoint there.
#pragma once

#include "gc/mutator/mutator.h"

namespace ftgc::detail {

// Hears of each thread that is about to go outside, while pauses still wait for it.
class IdleListener {
 public:
  virtual void on_going_idle(Mutator& self) noexcept = 0;

 protected:
  ~IdleListener() = default;
};
// It is read relaxed: a listener is made before one pause, and is gone from here before another.
inline constinit Atomic<IdleListener*> idle_listener;

inline void tell_idle_listener(Mutator& self) noexcept {
  IdleListener* listener = idle_listener.load(relaxed);
  if (listener != nullptr && self.may_destroy() && !is_traversing) listener->on_going_idle(self);
}

// This thread has called exit from a finalizer, or from other code that the runtime ran.
inline FTGC_THREAD_LOCAL bool is_exiting_from_host_code = false;

// As Mutator::close_scope.
void end_scope(Mutator& self, ScopeId scope) noexcept;
// The same, but a host may hold any lock around a mere read, so after one it runs no finalizer.
inline void end_visit(Mutator& self, ScopeId scope) noexcept {
  self.owes_merge ? end_scope(self, scope) : self.close_scope(scope);
}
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
