#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <utility>

#include "gc/heap/barrier.h"
#include "gc/heap/heap_mode.h"
#include "gc/mutator/mutator.h"

namespace ftgc::detail {

// While one lives, this thread may call a host's traverse. It owns nothing, so a handle that the
// host copies is counted atomically and destroys nothing; and `make` throws.
class TraversalScope {
 public:
  TraversalScope() noexcept
      : owner_id_(std::exchange(ftgc_detail_owner_id, kNobody)),
        requests_(std::exchange(this_thread_requests, &kAlwaysRequested)),
        was_traversing_(std::exchange(is_traversing, true)) {}
  ~TraversalScope() {
    ftgc_detail_owner_id = owner_id_;
    this_thread_requests = requests_;
    is_traversing = was_traversing_;
  }
  TraversalScope(const TraversalScope&) = delete;
  TraversalScope& operator=(const TraversalScope&) = delete;

 private:
  std::uintptr_t owner_id_;
  const Atomic<std::uint32_t>* requests_;
  bool was_traversing_;
};

// A thread that stops inside a death may be half way through clearing a standard container, which
// no pause may then read. A pause can wait for such deaths to end.
struct DeathWait {
  std::uint32_t types = 0;  // the flags of those that it wants to read
  Clock::duration patience{};
};
// For a host that has asked. A death that blocks is given up on far sooner.
inline constexpr DeathWait kLongestDeathWait{kFragile | kOwningKeys, std::chrono::seconds(5)};

// While one lives, every other thread is stopped, the accounts are exact, and nothing is destroyed.
// Taking one may first wait, detached, for another thread's.
class WorldPause {
 public:
  explicit WorldPause(Mutator& self, bool fair = true, DeathWait wait = {}) noexcept;
  ~WorldPause();
  WorldPause(const WorldPause&) = delete;
  WorldPause& operator=(const WorldPause&) = delete;

  // Waking threads only to stop them again could cost this one its core.
  void expect_another_at_once() noexcept { wakes_ = false; }
  // A collection adds its own pauses to the statistics.
  void leave_uncounted() noexcept { is_counted_ = false; }
  [[nodiscard]] Clock::time_point requested() const noexcept { return requested_; }

 private:
  void await_deaths(DeathWait wait) noexcept;

  NoCancel no_cancel_;
  Mutator& self_;
  Clock::time_point requested_;
  bool wakes_ = true;
  bool is_counted_ = true;
  std::optional<TraversalScope> traversal_;
};

}  // namespace ftgc::detail
