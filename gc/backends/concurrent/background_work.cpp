// What the background thread of `concurrent` does, and what wakes it.
#include <algorithm>
#include <utility>

#include "gc/backends/concurrent/concurrent.h"
#include "gc/collect/collection_lock.h"
#include "threads/wait_scope.h"

namespace ftgc::detail {

using std::chrono::microseconds;
using std::chrono::milliseconds;

// The backend may be gone once the lock is released, so that comes last.
void ConcurrentBackend::start_and_wake_background(Mutator& self) noexcept {
  background_.wake();
  if (background_.exists() || is_stopped() || self.collecting) return;
  if (const CollectionLock lock(self, CollectionLock::kAttempt); lock) {
    background_.start(/*runs_host_code=*/!settings().options.host_threads_only);
  }
}

void ConcurrentBackend::wake_background(Mutator& self) noexcept {
  if (has_pieces_left() && (!background_.exists() || background_.is_asleep()) &&
      settings().options.background_thread && settings().is_automatic()) {
    start_and_wake_background(self);
  }
}

void ConcurrentBackend::listen_for_idling() noexcept {
  const Options& options = settings().options;
  if (options.background_thread && !options.host_threads_only &&
      options.collection_interval.count() != 0) {
    idle_listener.store(this);
  }
}

void ConcurrentBackend::on_going_idle(Mutator& self) noexcept {
  if (is_background_thread || self.collecting || !settings().is_automatic()) return;
  accounts.post(self.ledger);
  if (accounts.collectable_objects() == 0) return;
  // Only that thread listens again, and it may yet fail to start.
  if (background_.exists()) idle_listener.store(nullptr);
  went_idle_at_.store(Clock::now().time_since_epoch().count());
  start_and_wake_background(self);
}

// A host that has not run since the last timed pass has made no garbage, so this thread then sleeps
// until it does. An attached thread starts the pass itself, at a safepoint. A pause from here would
// hang on one that is blocked.
bool ConcurrentBackend::mind_timer(Mutator& self) noexcept {
  const Clock::time_point now = Clock::now();
  // The destructors of what the last pass freed may have let go of further cycles.
  if (accounts.collectable_objects() < std::exchange(objects_before_idle_pass_, 0)) {
    went_idle_at_.store(now.time_since_epoch().count());
  }
  const Clock::time_point went_idle{Clock::duration(went_idle_at_.load())};
  const Clock::time_point deadline = next_action().deadline;
  if (went_idle != Clock::time_point() && now < deadline) {
    background_.set_alarm(deadline);
    return false;
  }
  listen_for_idling();
  if (went_idle == Clock::time_point()) return false;
  const bool is_any_attached = world.find([&self](const ThreadRecord& thread) {
    return &thread != &self && thread.state.load() == ThreadState::attached;
  }) != nullptr;
  if (!is_any_attached) {
    if (const CollectionLock lock(self, CollectionLock::kAttempt); lock) {
      went_idle_at_.store(0);
      objects_before_idle_pass_ = accounts.collectable_objects();
      carry_out(self, next_action());
      return true;
    }
  }
  // The thread that went idle may not quite have left yet. Each wait is twice the last.
  world.request_of_all(kCollect, &self);
  background_.set_alarm(now + std::max<Clock::duration>(now - went_idle, milliseconds(1)));
  return false;
}

// While automatic collection is off. Counting is slower behind the barrier, so a validation is kept
// only for a host that turns collection off for a moment.
bool ConcurrentBackend::idle_in_background() noexcept {
  constexpr int kMostNaps = 100;
  for (int naps = 0; heap_mode.watching.load(relaxed) && !is_stopped(); ++naps) {
    if (settings().is_automatic()) return true;
    naps < kMostNaps ? sleep_detached(milliseconds(1)) : spoil_validation();
  }
  listen_for_idling();
  return false;
}

// It sleeps until a thread of the host's has done a piece, so an idle host is not asked again. The
// nap lets one that only passes safepoints get on with its own work between two pieces.
bool ConcurrentBackend::only_read_in_background() noexcept {
  if (stage_.load() == Stage::reading && !has_postponed()) {
    if (!try_read_slice()) sleep_detached(microseconds(10));
    if (services().later_drops.any()) world.request_of_all(kCollect);
    return true;
  }
  sleep_detached(microseconds(250));
  if (!awaits_host()) return has_pieces_left();
  world.request_of_all(kCollect);
  return false;
}

bool ConcurrentBackend::work_in_background(Mutator& self) noexcept {
  if (!settings().is_automatic()) return idle_in_background();
  if (!has_pieces_left()) return mind_timer(self);
  if (settings().options.host_threads_only) return only_read_in_background();
  const pacer::Slice slice = pacer::step_slice(settings().options.pause_goal);
  Budget budget(slice);
  const bool has_worked = try_own_piece(self, budget);
  if (try_later_drops(self, slice) || has_worked) return true;
  if (!CollectionLock::await_end(milliseconds(1))) sleep_detached(microseconds(10));
  return true;
}

}  // namespace ftgc::detail
