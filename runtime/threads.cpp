#include <ftgc/error.h>
#include <ftgc/locks.h>
#include <ftgc/threads.h>

#include <cerrno>

#include "gc/control/collector.h"
#include "gc/heap/barrier.h"
#include "gc/mutator/registry.h"
#include "gc/mutator/scopes.h"
#include "runtime/shares.h"

namespace ftgc {
namespace {

using detail::Mutator;
using detail::Presence;
using detail::ScopeId;

// Null inside a traverse, where the world is stopped and the thread's state must not change.
Mutator* present_thread() noexcept {
  Mutator* self = Mutator::current_if_any();
  const bool present =
      self != nullptr && !detail::is_traversing && self->presence() != Presence::outside;
  return present ? self : nullptr;
}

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
  if (--open != 0) return;
  // What was put off waits for the next safepoint: the host's lock may not be let go yet.
  self.rearm();
  if (self.presence() == Presence::outside && self.owes_merge) {
    const detail::Visit since_no_safepoint_will_come;
  }
}

}  // namespace

void detail::safepoint_slow() noexcept {
  safepoints_until_look = pacer::kSafepointsBetweenLooks;
  Mutator* self = present_thread();
  if (self == nullptr) return;
  if (collector().is_timer_due(*self, coarse_now())) self->request(kCollect);
  if (has_requests()) collector().at_safepoint(*self);
}

bool is_attached() noexcept {
  const Mutator* self = present_thread();
  return self != nullptr && self->presence() == Presence::attached;
}

Attach::Attach(Runtime& runtime) {
  if (detail::is_traversing) throw Error("ftgc: traverse must not use the Runtime");
  Mutator& self = detail::register_this_thread();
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
  Mutator* self = Mutator::current_if_any();
  if (detail::is_ended_by_its_thread(scope_, "Attach") && self != nullptr) {
    detail::end_scope(*self, scope_);
  }
}

Detach::Detach() noexcept {
  if (Mutator* self = present_thread()) {
    covered_ = self->newest_scope();
    scope_ = detail::begin_detach(*self);
  }
}

Detach::~Detach() {
  if (scope_ == 0 || !detail::is_ended_by_its_thread(scope_, "Detach")) return;
  const int host_errno = errno;  // of the call that the scope was put around
  Mutator& self = detail::register_this_thread();
  self.close_scope(scope_, covered_);
  self.sections.wake(scope_);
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
  Mutator& self = detail::register_this_thread();
  if (self.presence() != Presence::attached) visit_ = self.open_scope(Presence::visiting);
  // A container moves its edges only inside its section.
  detail::touch(detail::header_of(&first));
  detail::touch(detail::header_of(&second));
  section_ = self.sections.begin(detail::header_of(&first)->ob_mutex,
                                 detail::header_of(&second)->ob_mutex, this);
}

CriticalSection::~CriticalSection() {
  if (section_ == 0 || !detail::is_ended_by_its_thread(section_, "CriticalSection")) return;
  Mutator* self = Mutator::current_if_any();
  if (self == nullptr) return;
  if (!self->sections.end(section_)) detail::report_unguarded_section();
  // A visit that ends here lets a pause go ahead by itself, and runs only what it has put off.
  const bool stays = visit_ == 0 || !self->goes_outside_after(visit_);
  if (self->presence() != Presence::outside &&
      ((stays && detail::has_requests()) || (self->deferred != 0 && self->may_run_others_code()))) {
    detail::collector().at_safepoint(*self);
  }
  if (visit_ != 0) detail::end_visit(*self, visit_);
}

}  // namespace ftgc
