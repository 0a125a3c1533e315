#pragma once

#include <ftgc/detail/poll.h>
#include <pthread.h>

#include <cstdint>

namespace ftgc::detail {

// While one lives, pthread_cancel stays pending. Its unwinding could not pass through the runtime,
// whose work must be finished once begun. These may end in any order.
class NoCancel {
 public:
  NoCancel() noexcept {
    if (open_++ == 0) pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &hosts_state_);
  }
  ~NoCancel() {
    if (--open_ == 0) pthread_setcancelstate(hosts_state_, nullptr);
  }
  NoCancel(const NoCancel&) = delete;
  NoCancel& operator=(const NoCancel&) = delete;

  // One surrounds each call of the host's callbacks, so this says whether the thread is inside one.
  static bool is_open() noexcept { return open_ != 0; }

 private:
  static inline FTGC_THREAD_LOCAL std::uint32_t open_ = 0;
  static inline FTGC_THREAD_LOCAL int hosts_state_ = 0;
};

}  // namespace ftgc::detail
