#include <ftgc/error.h>
#include <ftgc/locks.h>
#include <ftgc/threads.h>

#include <cerrno>

#include "gc/control/collector.h"
#include "gc/counts/home.h"
#include "gc/heap/barrier.h"
#include "gc/mutator/registry.h"
#include "gc/mutator/scopes.h"
#include "runtime/shares.h"

namespace ftgc {
namespace {

using detail::Mutator;
using detail::Presence;
using detail::ScopeId;

ScopeId begin_keeping_off(std::uint32_t Mutator::* depth, const void* scope) noexcept {
  Mutator& self = detail::register_this_thread();
  if ((self.*depth)++ == 0) self.newest_no_collect = scope;
  return detail::ScopeIds::next();
}

void end_keeping_off(std::uint32_t Mutator::* depth, ScopeId scope, const char* kind) noexcept {
  if (!detail::is_ended_by_its_thread(scope, kind)) return;
  Mutator& self = detail::register_this_thread();
  std::uint32_t& open = self.*depth;
  if (open == 0) return;
  if (--open != 0 || self.deferred == 0 || detail::is_traversing) return;
  // What was put off waits for the next safepoint: the host's lock may not be let go yet.
  const detail::Visit visit;
  self.rearm();
}

}  // namespace

void detail::safepoint_slow(Caller caller) noexcept {
  safepoints_until_look = pacer::kSafepointsBetweenLooks;
  if (is_traversing) return;
  const Visit visit;
  Mutator& self = Mutator::current();
  // An unattached thread leaves the work to the background thread, unless there may be none.
  const bool may_have_to =
      self.presence() == Presence::attached || finalizer_thread.load() == &self ||
      this_thread_home != nullptr ||
      (collector().has_backend() && collector().settings.options.host_threads_only);
  const Invitation invitation(self, caller == Caller::host && may_have_to);
  self.rearm();
  if (collector().is_timer_due(self, coarse_now())) self.request(kCollect);
  if (has_requests()) collector().at_safepoint(self);
}

void detail::catch_up_before_locking() noexcept {
  this_thread_mutexes = 0;
  safepoint_slow(Caller::library);
}

bool is_attached() noexcept {
  const Mutator* self = Mutator::current_if_any();
  return self != nullptr && !detail::is_traversing && self->presence() == Presence::attached;
}

Attach::Attach(Runtime& runtime) {
  if (detail::is_traversing) throw Error("ftgc: traverse must not use the Runtime");
  const detail::Visit visit;
  Mutator& self = Mutator::current();
  const void* name = detail::name_of_runtime(runtime);
  if (detail::collector().admits(name, self)) {
    scope_ = self.open_scope(Presence::attached);
    if (detail::collector().admits(name, self)) return;  // it may have waited for a shutdown
    detail::end_scope(self, scope_);
  }
  throw Error("ftgc: cannot attach, since the Runtime is shutting down or has been destroyed");
}

// A scope that outlives its thread's record, as one in a thread-specific value may, has no more
// to do.
Attach::~Attach() {
  if (detail::is_ended_by_its_thread(scope_, "Attach") && Mutator::current_if_any() != nullptr) {
    const detail::LastVisit visit;
    detail::end_scope(Mutator::current(), scope_);
  }
}

Detach::Detach() noexcept {
  Mutator* self = Mutator::current_if_any();
  if (self == nullptr || detail::is_traversing) return;
  if (self->presence() == Presence::outside && !self->sections.is_inside_one() &&
      !self->open_deaths.any()) {
    return;
  }
  const detail::LastVisit visit;
  covered_ = self->newest_scope();
  scope_ = detail::begin_detach(*self);
}

Detach::~Detach() {
  if (scope_ == 0 || !detail::is_ended_by_its_thread(scope_, "Detach")) return;
  const int host_errno = errno;  // of the call that the scope was put around
  {
    const detail::Visit visit;
    Mutator& self = Mutator::current();
    self.close_scope(scope_, covered_);
    self.sections.wake(scope_);
  }
  errno = host_errno;
}

NoCollect::NoCollect() noexcept : scope_(begin_keeping_off(&Mutator::no_collect_depth, this)) {}

NoCollect::~NoCollect() { end_keeping_off(&Mutator::no_collect_depth, scope_, "NoCollect"); }

detail::LockedScope::LockedScope() noexcept
    : scope_(begin_keeping_off(&Mutator::once_depth, this)) {}

detail::LockedScope::~LockedScope() { end_keeping_off(&Mutator::once_depth, scope_, "OnceFlag"); }

CriticalSection::CriticalSection(const Object& first, const Object& second) noexcept {
  // In a traverse every other thread is stopped, and one of them may hold the section.
  if (detail::is_traversing) return;
  const detail::Visit visit;
  Mutator& self = Mutator::current();
  // A container moves its edges only inside its section.
  detail::touch(detail::header_of(&first));
  detail::touch(detail::header_of(&second));
  section_ = self.sections.begin(detail::header_of(&first)->ob_mutex,
                                 detail::header_of(&second)->ob_mutex, this);
}

CriticalSection::~CriticalSection() {
  if (section_ == 0 || !detail::is_ended_by_its_thread(section_, "CriticalSection")) return;
  if (Mutator::current_if_any() == nullptr) return;
  const detail::Visit visit;
  Mutator& self = Mutator::current();
  if (!self.sections.end(section_)) detail::report_unguarded_section();
  if (detail::has_requests() || (self.deferred != 0 && self.may_run_others_code())) {
    detail::collector().at_safepoint(self);
  }
}

}  // namespace ftgc
