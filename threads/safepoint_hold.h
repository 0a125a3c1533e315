#pragma once

#include <chrono>
#include <memory>

#include "threads/system/futex.h"

namespace ftgc::detail {

// While it is on, some threads wait at their next safepoint, and the others run on. So a moment
// comes at which all are fit for a pause: see gc/mutator/hidden_types.h. All accesses are seq_cst.
class SafepointHold {
 public:
  [[nodiscard]] bool is_on() const noexcept { return holder_.load() != nullptr; }
  [[nodiscard]] bool applies_to(const void* thread) const noexcept {
    const void* holder = holder_.load();
    return holder != nullptr && holder != thread;
  }
  [[nodiscard]] bool is_held_by(const void* thread) const noexcept {
    return holder_.load() == thread;
  }

  // Each does nothing while another thread has it on.
  void begin(const void* thread) noexcept {
    const void* nobody = nullptr;
    holder_.compare_exchange(nobody, thread);
  }
  void end(const void* thread) noexcept {
    if (holder_.compare_exchange(thread, nullptr)) ended_.notify();
  }

  // It gives up in time, since the caller may have a lock of the host's that a running thread
  // needs. It also ends once `unless`, if given, is on and `wake` has been called.
  void await_end(Clock::duration patience, const SafepointHold* unless = nullptr) noexcept {
    const auto may_go_on = [=, this] { return !is_on() || (unless != nullptr && unless->is_on()); };
    ended_.wait(may_go_on, Clock::now() + patience);
  }
  void wake() noexcept { ended_.notify(); }
  void reset_in_child() noexcept { std::construct_at(this); }

 private:
  Atomic<const void*> holder_;
  Signal ended_;
};

}  // namespace ftgc::detail
