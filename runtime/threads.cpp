#include <ftgc/error.h>
#include <ftgc/locks.h>
#include <ftgc/threads.h>

#include <cerrno>

#include "gc/control/collector.h"
#include "gc/mutator/registry.h"
#include "gc/mutator/safepoint.h"
#include "threads/sections.h"

namespace ftgc {
namespace {

using detail::Mutator;
using detail::Presence;

// Null inside a traverse, where the world is stopped and the thread's state must not change.
Mutator* present_thread() noexcept {
  Mutator* self = Mutator::current_if_any();
  const bool present =
      self != nullptr && !detail::is_traversing && self->presence() != Presence::outside;
  return present ? self : nullptr;
}

void end_scope(std::uint32_t Mutator::* depth) noexcept {
  Mutator& self = detail::register_this_thread();
  if (self.*depth == 0) return;
  if (--(self.*depth) != 0) return;
  // What was put off waits for the next safepoint: the host's lock may not be let go yet.
  self.rearm();
  if (self.presence() == Presence::outside && self.owes_merge) {
    const detail::Visit since_no_safepoint_will_come;
  }
}

}  // namespace

void detail::safepoint_slow() noexcept {
  if (Mutator* self = present_thread()) answer_requests(*self);
}

bool is_attached() noexcept {
  const Mutator* self = present_thread();
  return self != nullptr && self->presence() == Presence::attached;
}

Attach::Attach(Runtime& runtime) {
  if (detail::is_traversing) throw Error("ftgc: traverse must not use the Runtime");
  Mutator& self = detail::register_this_thread();
  if (detail::collector().admits(&runtime, self)) {
    const Presence before = self.set_presence(Presence::attached);
    before_ = static_cast<std::uint8_t>(before);
    if (detail::collector().admits(&runtime, self)) return;  // it may have waited for a shutdown
    self.set_presence(before);
  }
  throw Error("ftgc: cannot attach, since the Runtime is shutting down or has been destroyed");
}

// A scope that outlives its thread's record, as one in a thread-specific value may, has no more
// to do.
Attach::~Attach() {
  if (Mutator* self = present_thread()) self->set_presence(static_cast<Presence>(before_));
}

Detach::Detach() noexcept : before_(static_cast<std::uint8_t>(Presence::outside)) {
  if (Mutator* self = present_thread()) {
    sections_ = detail::suspend_sections(*self);
    before_ = static_cast<std::uint8_t>(self->set_presence(Presence::outside));
  }
}

Detach::~Detach() {
  const auto before = static_cast<Presence>(before_);
  if (before == Presence::outside) return;
  const int host_errno = errno;  // of the call that the scope was put around
  Mutator& self = detail::register_this_thread();
  self.set_presence(before);
  detail::resume_sections(self, sections_);
  errno = host_errno;
}

NoCollect::NoCollect() noexcept { ++detail::register_this_thread().no_collect_depth; }

NoCollect::~NoCollect() { end_scope(&Mutator::no_collect_depth); }

detail::LockedScope::LockedScope() noexcept { ++register_this_thread().locked_depth; }

detail::LockedScope::~LockedScope() { end_scope(&Mutator::locked_depth); }

CriticalSection::CriticalSection(const Object& first, const Object& second) noexcept {
  // In a traverse every other thread is stopped, and one of them may hold the section.
  if (detail::is_traversing) return;
  detail::begin_section(Mutator::current(), section_, detail::header_of(&first)->ob_mutex,
                        detail::header_of(&second)->ob_mutex);
}

CriticalSection::~CriticalSection() {
  if (section_.first == nullptr) return;
  Mutator& self = Mutator::current();
  detail::end_section(self, section_);
  if (self.deferred != 0 && self.may_run_others_code()) detail::answer_requests(self);
}

}  // namespace ftgc
