#pragma once

#include <optional>

#include "threads/thread_record.h"

namespace ftgc::detail {

// Around a wait inside the runtime, which is a safepoint. The thread lets go of its sections and of
// the single lock, and no pause waits for it.
class WaitScope {
 public:
  WaitScope() noexcept : self_(is_traversing ? nullptr : this_thread_record) {
    if (self_ == nullptr) return;
    visit_.emplace();
    if (!self_->keeps_sections) self_->sections.let_go();
    self_->step_out();
  }
  ~WaitScope() {
    if (self_ == nullptr) return;
    self_->step_in();
    self_->sections.take_again();
  }
  WaitScope(const WaitScope&) = delete;
  WaitScope& operator=(const WaitScope&) = delete;

 private:
  ThreadRecord* self_;
  std::optional<Visit> visit_;
};

inline void sleep_detached(Clock::duration length) noexcept {
  const WaitScope waiting;
  nap(length);
}

}  // namespace ftgc::detail
