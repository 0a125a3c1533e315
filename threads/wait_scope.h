#pragma once

#include "threads/thread_record.h"

namespace ftgc::detail {

// Around a wait inside the runtime: lets go of the thread's sections, and detaches it.
class WaitScope {
 public:
  WaitScope() noexcept : self_(this_thread_record) {
    if (self_ == nullptr) return;
    if (!self_->keeps_sections) self_->sections.let_go();
    stepped_out_ = self_->step_out();
  }
  ~WaitScope() {
    if (stepped_out_) self_->step_in();
    if (self_ != nullptr) self_->sections.take_again();
  }
  WaitScope(const WaitScope&) = delete;
  WaitScope& operator=(const WaitScope&) = delete;

 private:
  ThreadRecord* self_;
  bool stepped_out_ = false;
};

// Unlike the system's sleeps, it is no cancellation point. It may end early.
inline void sleep_detached(Clock::duration length) noexcept {
  const WaitScope waiting;
  futex_wait(Atomic<std::uint32_t>(), 0, Clock::now() + length);
}

}  // namespace ftgc::detail
