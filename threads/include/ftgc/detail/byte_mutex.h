#pragma once

#include <ftgc/detail/atomic.h>

#include <cstdint>

namespace ftgc::detail {

// A one-byte mutex. A thread that must wait steps out, and one that has waited a millisecond is
// handed the lock, so none starves.
class ByteMutex {
 public:
  constexpr ByteMutex() noexcept = default;

  // This and is_locked are seq_cst, for readers that take no lock.
  bool try_lock() noexcept {
    std::uint8_t bits = bits_.load(relaxed);
    while ((bits & kLocked) == 0) {
      if (bits_.compare_exchange(bits, static_cast<std::uint8_t>(bits | kLocked))) {
        return true;
      }
    }
    return false;
  }
  void lock() noexcept {
    if (!try_lock()) lock_slow();
  }
  void unlock() noexcept {
    std::uint8_t expected = kLocked;
    if (!bits_.compare_exchange(expected, 0, release)) unlock_slow();
  }
  [[nodiscard]] bool is_locked() const noexcept { return (bits_.load() & kLocked) != 0; }

 private:
  static constexpr std::uint8_t kLocked = 1;
  static constexpr std::uint8_t kHasWaiters = 2;

  void lock_slow() noexcept;
  void unlock_slow() noexcept;

  Atomic<std::uint8_t> bits_;
};

}  // namespace ftgc::detail
