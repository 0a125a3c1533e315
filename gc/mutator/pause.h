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
      : owner_id_(ftgc_detail_owner_id()),
        was_diverted_(is_diverted()),
        was_in_runtime_(is_in_runtime()),
        was_traversing_(std::exchange(is_traversing, true)),
        requests_(std::exchange(this_thread_requests, &kAlwaysRequested)) {
    ftgc_detail_raise_flag(&ftgc_detail_thread.in_runtime);
    world.open_inline_paths(kNobody, /*diverted=*/true);
  }
  ~TraversalScope() {
    world.open_inline_paths(owner_id_, was_diverted_);
    if (!was_in_runtime_) ftgc_detail_lower_flag(&ftgc_detail_thread.in_runtime);
    this_thread_requests = requests_;
    is_traversing = was_traversing_;
  }
  TraversalScope(const TraversalScope&) = delete;
  TraversalScope& operator=(const TraversalScope&) = delete;

 private:
  std::uintptr_t owner_id_;
  bool was_diverted_;
  bool was_in_runtime_;
  bool was_traversing_;
  const Atomic<std::uint32_t>* requests_;
};

// A thread that stops inside a death may be half way through clearing a standard container, which
// no pause may then read. A pause can wait for such deaths to end.
struct DeathWait {
  std::uint32_t types = 0;  // the flags of those that it wants to read
  Clock::duration patience{};
};
// For a host that has asked. A death that blocks is given up on far sooner.
inline constexpr DeathWait kLongestDeathWait{kCustomTraced | kFragile | kOwningKeys,
                                             std::chrono::seconds(5)};

// While one lives, every other thread is stopped, the accounts are exact, and nothing is destroyed.
// It is taken in a Visit, at a safepoint, and may first wait for another thread's.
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

// Lets a thread that must read custom-traced objects wait for the threads that are late. Each of
// those that reaches a safepoint is held there for a moment, while this lives, so that the next
// pause finds it there. No other thread waits.
class LateThreadWait {
 public:
  // A diagnostic names each late thread once the wait has lasted for `report_after`.
  LateThreadWait(Mutator& self, Clock::duration patience, Clock::duration report_after) noexcept;
  // For a host that has asked.
  explicit LateThreadWait(Mutator& self) noexcept;
  ~LateThreadWait();
  LateThreadWait(const LateThreadWait&) = delete;
  LateThreadWait& operator=(const LateThreadWait&) = delete;

  // True once no thread is late. A thread that has outlasted as long a wait is not awaited again.
  [[nodiscard]] bool await() noexcept;

 private:
  void report() const noexcept;

  Mutator& self_;
  Clock::duration patience_;
  Clock::time_point start_ = Clock::now();
  Clock::time_point report_at_;
};

}  // namespace ftgc::detail
