// Critical sections. A thread waits for a section's mutexes only in address order, and while it
// holds no other section, so sections cannot deadlock.
#pragma once

#include "threads/thread_record.h"

namespace ftgc::detail {

// The two mutexes may be the same.
void begin_section(ThreadRecord& self, Section& section, ByteMutex& one, ByteMutex& other) noexcept;
void end_section(ThreadRecord& self, Section& section) noexcept;

// Unlocks all the thread's sections, and empties its stack of them.
Section* suspend_sections(ThreadRecord& self) noexcept;
// Restores that stack, and locks the innermost again.
void resume_sections(ThreadRecord& self, Section* innermost) noexcept;

// In the child of a fork, unlocks the sections of every thread but this one.
void release_vanished_sections(ThreadRecord& self) noexcept;

// Around a wait inside the runtime: lets go of the thread's sections, and detaches it.
class WaitScope {
 public:
  WaitScope() noexcept;
  ~WaitScope();
  WaitScope(const WaitScope&) = delete;
  WaitScope& operator=(const WaitScope&) = delete;

 private:
  ThreadRecord* self_;
  Section* sections_ = nullptr;
  bool stepped_out_ = false;
};

}  // namespace ftgc::detail
