#pragma once

#include <cstdint>
#include <optional>

#include "gc/mutator/mutator.h"

namespace ftgc::detail {

// The right to collect, which one thread has at a time. It lasts through both pauses, the
// finalizers between them, and destruction. kWait also waits for each HelperPermit to end, and
// keeps new ones out, so all that earlier collections condemned is then destroyed or postponed.
class CollectionLock {
 public:
  enum How : std::uint8_t { kWait, kWaitUnlessBlocked, kAttempt };

  CollectionLock(Mutator& self, How how) noexcept;
  ~CollectionLock();
  CollectionLock(const CollectionLock&) = delete;
  CollectionLock& operator=(const CollectionLock&) = delete;

  explicit operator bool() const noexcept { return scope_.has_value(); }

  [[nodiscard]] static bool is_held() noexcept;
  // Waits until it is released, but at most for `patience`: the holder's finalizers may
  // be waiting for this very thread. False if no thread has it.
  static bool await_end(Clock::duration patience) noexcept;

  [[nodiscard]] static std::uint64_t count_ended() noexcept;
  // Waits until that count is no longer `ended`, for at most `most`. The caller lets pauses go
  // ahead.
  static void await_release(std::uint64_t ended, Clock::duration most) noexcept;
  // The holder notes each step, so that others can tell one that is slow from one that is blocked.
  // Time in any thread's pause does not count against it.
  static void note_progress() noexcept;
  static Clock::time_point time_of_last_progress() noexcept;
  // Until its next step it is not blocked, however many other pauses go before its own.
  static void note_wait_for_pause() noexcept;
  [[nodiscard]] static bool has_stalled_for(Clock::duration patience) noexcept;
  // Whether a holder that has stalled may only be waiting for a core.
  [[nodiscard]] static bool is_holder_runnable() noexcept;
  // For a holder of it or of a permit: false if that may be on another fiber's stack.
  [[nodiscard]] static bool is_held_by_a_caller() noexcept;

  // For a holder of it or of a permit that will never return, since it has called exit.
  static void abandon(Mutator& self) noexcept;
  // Returns whether a thread that the child does not have held it.
  static bool reset_in_child(const Mutator& self) noexcept;

 private:
  Mutator& self_;
  std::optional<HostCodeScope> scope_;
};

// The right to destroy the garbage that this thread found in another's collection, or parts of a
// shared sweep. It may outlast that collection.
class HelperPermit {
 public:
  // In a pause, with the collection lock. So many threads must then each make one.
  static void grant(std::uint32_t count) noexcept;
  // The same for the caller alone, at any time. False while a thread that waited has the lock.
  static bool try_grant_one() noexcept;

  explicit HelperPermit(Mutator& self) noexcept;
  ~HelperPermit();
  HelperPermit(const HelperPermit&) = delete;
  HelperPermit& operator=(const HelperPermit&) = delete;

 private:
  Mutator& self_;
  HostCodeScope scope_;
};

}  // namespace ftgc::detail
