#include "threads/sections.h"

#include <functional>
#include <memory>
#include <utility>

#include "threads/world.h"

namespace ftgc::detail {
namespace {

template <class Visit>
void for_each_mutex(const Section& section, Visit visit) noexcept {
  visit(*section.first);
  if (section.second != nullptr) visit(*section.second);
}

bool covers(const Section& section, const ByteMutex* mutex) noexcept {
  return mutex == nullptr || mutex == section.first || mutex == section.second;
}

bool try_lock(Section& section) noexcept {
  if (!section.first->try_lock()) return false;
  if (section.second != nullptr && !section.second->try_lock()) {
    section.first->unlock();
    return false;
  }
  section.held = true;
  return true;
}

void unlock(Section& section) noexcept {
  if (!std::exchange(section.held, false)) return;
  for_each_mutex(section, [](ByteMutex& mutex) { mutex.unlock(); });
}

}  // namespace

void begin_section(ThreadRecord& self, Section& section, ByteMutex& one,
                   ByteMutex& other) noexcept {
  const bool ordered = std::less<>()(&one, &other);
  section.first = ordered ? &one : &other;
  section.second = &one == &other ? nullptr : ordered ? &other : &one;
  section.outer = self.sections;
  if (section.outer != nullptr && covers(*section.outer, section.first) &&
      covers(*section.outer, section.second)) {
    section.reentered = true;
  } else if (try_lock(section)) {
    self.sections = &section;
  } else {
    suspend_sections(self);
    resume_sections(self, &section);
  }
}

void end_section(ThreadRecord& self, Section& section) noexcept {
  if (section.reentered) return;
  unlock(section);
  self.sections = nullptr;
  resume_sections(self, section.outer);
}

Section* suspend_sections(ThreadRecord& self) noexcept {
  for (Section* section = self.sections; section != nullptr; section = section->outer) {
    unlock(*section);
  }
  return std::exchange(self.sections, nullptr);
}

void resume_sections(ThreadRecord& self, Section* innermost) noexcept {
  if (innermost != nullptr && !innermost->held) {
    self.acquiring = innermost;
    for_each_mutex(*innermost, [](ByteMutex& mutex) { mutex.lock(); });
    self.acquiring = nullptr;
    innermost->held = true;
  }
  self.sections = innermost;
}

void release_vanished_sections(ThreadRecord& self) noexcept {
  const auto reset = [](ByteMutex& mutex) { std::construct_at(&mutex); };
  world.for_each([&](ThreadRecord& thread) {
    if (&thread == &self) return;
    if (thread.acquiring != nullptr) for_each_mutex(*thread.acquiring, reset);
    for (Section* section = thread.sections; section != nullptr; section = section->outer) {
      if (section->held) for_each_mutex(*section, reset);
    }
    thread.acquiring = thread.sections = nullptr;
  });
  // A vanished thread may have been waiting for one that this thread holds.
  for (Section* section = self.sections; section != nullptr; section = section->outer) {
    if (section->held) for_each_mutex(*section, [](ByteMutex& mutex) { mutex.try_lock(); });
  }
}

WaitScope::WaitScope() noexcept : self_(this_thread_record) {
  if (self_ == nullptr) return;
  if (!self_->keeps_sections) sections_ = suspend_sections(*self_);
  stepped_out_ = self_->step_out();
}

WaitScope::~WaitScope() {
  if (stepped_out_) self_->step_in();
  if (sections_ != nullptr) resume_sections(*self_, sections_);
}

}  // namespace ftgc::detail
