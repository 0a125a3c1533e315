#pragma once

#include <cstdint>

#include "gc/mutator/mutator.h"

namespace ftgc::detail {

// The right to collect, which one thread has at a time. It lasts through both pauses, the
// finalizers between them, and destruction.
class CollectionLock {
 public:
  enum How : std::uint8_t { kWait, kAttempt };

  CollectionLock(Mutator& self, How how) noexcept;
  ~CollectionLock();
  CollectionLock(const CollectionLock&) = delete;
  CollectionLock& operator=(const CollectionLock&) = delete;

  explicit operator bool() const noexcept { return held_; }

  // Waits, detached, until the present collection lock ends, but at most for `patience`: its
  // finalizers may be waiting for this very thread. False if no thread has the collection lock.
  static bool await_end(Clock::duration patience) noexcept;

  [[nodiscard]] static std::uint64_t count_ended() noexcept;
  // The holder notes each step, so that others can tell one that is slow from one that is blocked.
  static void note_progress() noexcept;
  [[nodiscard]] static bool has_stalled_for(Clock::duration patience) noexcept;

  // Returns whether a thread that the child does not have held it.
  static bool reset_in_child(const Mutator& self) noexcept;

 private:
  Mutator& self_;
  bool held_ = true;
};

}  // namespace ftgc::detail
