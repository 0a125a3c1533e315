#pragma once

#include <ftgc/detail/atomic.h>

#include "threads/system/futex.h"

namespace ftgc::detail {

// A lock whose usual user only checks that it is free, which costs a load. All accesses are
// seq_cst. Whoever has taken it must not wait for a pause, since those who await it do not detach.
class Claim {
 public:
  [[nodiscard]] bool try_take() noexcept { return !taken_.exchange(true); }
  void take() noexcept {
    while (!try_take()) await_free();
  }
  void give_up() noexcept {
    taken_.store(false);
    freed_.notify();
  }
  void await_free() noexcept {
    if (taken_.load()) [[unlikely]] {
      freed_.wait([this] { return !taken_.load(); });
    }
  }

 private:
  Atomic<bool> taken_;
  Signal freed_;
};

}  // namespace ftgc::detail
