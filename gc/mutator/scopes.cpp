#include "gc/mutator/scopes.h"

#include <string>

#include "gc/mutator/merging.h"
#include "gc/mutator/trim.h"
#include "gc/report/reporter.h"

namespace ftgc::detail {
namespace {

// False if it could not, for want of the single lock.
bool destroy_what_is_handed_over(Mutator& self) noexcept {
  const bool able = self.may_destroy() ||
                    (self.may_run_others_code() && !orphans.empty() && self.try_take_single_lock());
  serve_merge_requests(self);
  if (self.may_run_others_code()) self.owes_merge = false;
  return able;
}

// A visitor without the single lock pushes an orphan and then tries the lock; a holder unlocks and
// then looks for orphans. So an orphan never waits while the lock is free, unless every thread is
// blocked in the runtime.
template <class Leave>
void go_outside(Mutator& self, Leave leave) noexcept {
  tell_idle_listener(self);
  trim_before_sleeping(self);
  bool able = destroy_what_is_handed_over(self);
  leave();
  while (able && !orphans.empty() && self.may_run_others_code()) {
    const ScopeId visit = self.open_scope(Presence::visiting);
    able = destroy_what_is_handed_over(self);
    self.close_scope(visit);
  }
  self.open_deaths.release_deep_stack();
}

}  // namespace

void end_scope(Mutator& self, ScopeId scope) noexcept {
  if (self.goes_outside_after(scope)) {
    go_outside(self, [&] { self.close_scope(scope); });
  } else {
    self.close_scope(scope);
  }
}

ScopeId begin_detach(Mutator& self) noexcept {
  const ScopeId scope = ScopeIds::next();
  self.sections.make_dormant(scope);
  go_outside(self, [&] { self.open_scope(Presence::outside, scope); });
  return scope;
}

void report_unguarded_section() noexcept {
  reporter().report(Diagnostic::Kind::stalled, [] {
    return std::string(
        "an ftgc::CriticalSection ran on without its lock, which the thread let go while the "
        "section's fiber or coroutine was suspended. End a section before suspending");
  });
}

void report_scope_on_wrong_thread(const char* kind) noexcept {
  if (is_exiting_from_host_code) return;  // a static scope, which goes with the process
  reporter().report(Diagnostic::Kind::stalled, [&] {
    return std::string("an ftgc::") + kind +
           " was ended on another thread than the one that began it, where it stays open. End it "
           "before a coroutine or fiber may move to another thread";
  });
}

}  // namespace ftgc::detail
