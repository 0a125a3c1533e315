#include "threads/system/futex.h"

#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <climits>
#include <ctime>

namespace ftgc::detail {

void futex_wait(const Atomic<std::uint32_t>& word, std::uint32_t expected,
                Clock::time_point deadline) noexcept {
  // A host reads errno after the Detach around its system call has ended.
  const int host_errno = errno;
  const std::int64_t nanoseconds = deadline.time_since_epoch() / std::chrono::nanoseconds(1);
  const timespec until{nanoseconds / 1'000'000'000, nanoseconds % 1'000'000'000};
  syscall(SYS_futex, &word, FUTEX_WAIT_BITSET_PRIVATE, expected,
          deadline == kNever ? nullptr : &until, nullptr, FUTEX_BITSET_MATCH_ANY);
  errno = host_errno;
}

void futex_wake_all(const Atomic<std::uint32_t>* word) noexcept {
  syscall(SYS_futex, word, FUTEX_WAKE_PRIVATE, INT_MAX, nullptr, nullptr, 0);
}

}  // namespace ftgc::detail
