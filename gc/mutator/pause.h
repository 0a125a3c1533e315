#pragma once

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

// While one lives, every other thread is stopped, the accounts are exact, and nothing is destroyed.
// Taking one may first wait, detached, for another thread's.
class WorldPause {
 public:
  explicit WorldPause(Mutator& self, bool fair = true) noexcept
      : self_(self), requested_(world.stop(self, fair)) {
    accounts.post(self.ledger);
    self.left_inside_a_death = self.open_deaths.any();
    std::uint32_t unreadable = 0;
    Mutator::for_each([&](const Mutator& thread) {
      if (thread.containers_in_flux != 0) unreadable |= kFragile;
      // The end of a Ref does not say where it lay, so any death may be a key's.
      if (thread.left_inside_a_death) unreadable |= kOwningKeys;
    });
    heap_mode.unreadable_types.store(unreadable, relaxed);
    if (unreadable == 0) heap_mode.unread_since_bytes.store(0, relaxed);
  }
  ~WorldPause() {
    heap_mode.unreadable_types.store(0, relaxed);
    accounts.post(self_.ledger);
    self_.copy_heap_mode();
    traversal_.reset();
    if (ftgc_detail_owner_id != kNobody) ftgc_detail_owner_id = visible_id(ftgc_detail_owner_id);
    world.resume(wakes_);
  }
  WorldPause(const WorldPause&) = delete;
  WorldPause& operator=(const WorldPause&) = delete;

  // Waking threads only to stop them again could cost this one its core.
  void expect_another_at_once() noexcept { wakes_ = false; }
  [[nodiscard]] Clock::time_point requested() const noexcept { return requested_; }

 private:
  NoCancel no_cancel_;
  Mutator& self_;
  Clock::time_point requested_;
  bool wakes_ = true;
  std::optional<TraversalScope> traversal_{std::in_place};
};

}  // namespace ftgc::detail
