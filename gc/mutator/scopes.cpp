#include "gc/mutator/scopes.h"

#include <string>

#include "gc/counts/orphans.h"
#include "gc/mutator/orphans.h"
#include "gc/mutator/trim.h"
#include "gc/report/reporter.h"

namespace ftgc::detail {
namespace {

// A thread leaves an orphan only while another holds the single lock, and a holder unlocks and then
// looks for orphans. So an orphan never waits while the lock is free, unless every thread is
// blocked in the runtime.
template <class Leave>
void go_outside(Mutator& self, Leave leave) noexcept {
  trim_before_sleeping(self);
  see_to_orphans(self);
  const bool may_run_others_code = self.may_run_others_code() && !self.is_background;
  leave();
  while (may_run_others_code && !orphans.empty() &&
         (self.may_destroy() || self.try_take_single_lock([](ThreadRecord& /*holder*/) {}))) {
    const ScopeId scope = self.open_scope(Presence::in_host_code);
    destroy_orphans(self);
    self.close_scope(scope);
  }
  Delegate* other = delegate.load(relaxed);
  if (!may_run_others_code && !orphans.empty() && other != nullptr) {
    // An attached thread that may not run them now will come back to them.
    other->ask(self.once_depth != 0 ? Delegate::IfAbsent::start : Delegate::IfAbsent::fail);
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

void end_all_scopes(Mutator& self) noexcept {
  if (self.presence() == Presence::outside) return self.close_all_scopes();
  go_outside(self, [&] { self.close_all_scopes(); });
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
