// The part of Backend that measures for the pacer, and does what it says.
#include <algorithm>
#include <cstdlib>
#include <utility>

#include "gc/collect/backend.h"
#include "gc/counts/home.h"
#include "gc/heap/hidden_types.h"
#include "gc/mutator/trim.h"
#include "gc/reclaim/collection_lock.h"
#include "gc/report/reporter.h"
#include "threads/run_queue.h"
#include "threads/wait_scope.h"

namespace ftgc::detail {
namespace {

using Duty = pacer::Throttle::Duty;

// Waits until the collection lock is released. If it is free, as during a scan, this sleeps
// briefly.
void await_collector(Mutator& self, Clock::duration most) noexcept {
  const RunQueue::Waiter waiter(self);
  self.recent_looks += pacer::kLooksForOneWait;
  if (CollectionLock::await_end(most)) return;
  const ThreadEventScope event(ThreadEvent::Kind::throttled);
  sleep_detached(std::min(most, pacer::kNap));
}

}  // namespace

pacer::Measurements Backend::measure() const noexcept {
  const Mutator& self = Mutator::current();
  pacer::Measurements now = pacing_.measure();
  now.is_another_collecting = !self.collecting && (CollectionLock::is_held() || self.delegates() ||
                                                   self.has_low_priority.load(relaxed));
  now.unread_since = unread_since_.load(relaxed);
  now.at_home = bytes_waiting_at_home();
  now.has_garbage_left = has_postponed();
  now.has_drops_left = services_.later_drops.any();
  now.dropped_in_last_slice = dropped_in_last_slice_.load(relaxed);
  now.overruns = overruns_.load(relaxed);
  now.own_growth =
      static_cast<std::size_t>(std::abs(self.ledger.net_bytes() - self.net_bytes_when_throttled));
  return now;
}

std::size_t Backend::allowance(std::size_t live) const noexcept {
  pacer::Measurements now = measure();
  now.live = live;
  return pacing_.next(now).allowance;
}

// Only passes count. A young collection that could read everything has not met the old garbage.
void Backend::learn_from_unread(std::uint32_t types) noexcept {
  was_pass_complete_ = types == 0;
  was_held_up_.store(std::exchange(is_held_up_, false), relaxed);
  host_insists_ = host_insists_ && !was_pass_complete_;
  const std::size_t live = accounts.live_bytes();
  const std::size_t before = unread_since_.load(relaxed);
  const std::size_t since = was_pass_complete_ ? 0 : before != 0 ? before : live + 1;
  unread_since_.store(since, relaxed);
  has_grown_unread_.store(since != 0 && live >= 2 * since + pacer::kLeastUnreadGrowth, relaxed);
}

void Backend::learn(pacer::Report report) noexcept {
  if (report.ends_pass) {
    report.unread_types = std::exchange(unread_types_, 0);
    learn_from_unread(report.unread_types);
    owes_trim_ = report.reason == Reason::timer;
  }
  pacing_.learn(report, measure());
}

void Backend::note_unread(std::uint32_t types) noexcept {
  unread_types_ |= types;
  is_held_up_ |= types != 0 && hidden_types.is_any_late();
}

DeathWait Backend::death_wait() const noexcept {
  if (host_insists_) return kLongestDeathWait;
  const pacer::Action action = next_action();
  return {action.types_to_await, action.death_patience};
}

CollectResult Backend::judge_pass(CollectResult result) noexcept {
  using Status = CollectResult::Status;
  if (result.status == Status::done && !was_pass_complete_) {
    const bool is_hopeless = was_held_up_by_late_thread() || std::exchange(host_insists_, true);
    result.status = is_hopeless ? Status::incomplete : Status::more;
  }
  return result;
}

void Backend::trim_after_timed_pass(Mutator& self) noexcept {
  if (!has_postponed() && std::exchange(owes_trim_, false)) trim_if_shrunk(self);
}

void Backend::carry_out(Mutator& self, const pacer::Action& action) noexcept {
  using enum pacer::Work;
  if (action.work == none) return;
  collect(self, action.work == young ? 0 : action.work == middle ? 1 : 2, action.reason);
}

bool Backend::try_piece(Mutator& self, Duty duty, Budget& budget) noexcept {
  if (duty != Duty::work || !has_postponed()) return false;
  const CollectionLock lock(self, CollectionLock::kAttempt);
  if (!lock) return false;
  const ThreadEventScope event(ThreadEvent::Kind::destroy);
  destroy_postponed(self, budget);
  return true;
}

void Backend::drop_slice(Mutator& self, pacer::Slice slice) noexcept {
  Budget budget(slice);
  services_.later_drops.drop_some(self, budget);
  dropped_in_last_slice_.store(budget.is_spent() ? budget.spent() : SIZE_MAX, relaxed);
  accounts.post(self.ledger);
}

bool Backend::try_later_drops(Mutator& self, pacer::Slice slice) noexcept {
  if (is_stopped() || !services_.later_drops.any()) return false;
  const CollectionLock lock(self, CollectionLock::kAttempt);
  if (lock) drop_slice(self, slice);
  return static_cast<bool>(lock);
}

// Makes the thread help with the work under way, or wait for it, for one turn.
void Backend::throttle(Mutator& self, pacer::Throttle throttle) noexcept {
  for (Budget budget(throttle.slice); throttle.duty != Duty::none && !is_stopped();) {
    const bool has_worked = try_piece(self, throttle.duty, budget);
    // The host's drops have a slice of their own, so that neither kind of work starves the other.
    const bool has_dropped = throttle.duty == Duty::work && try_later_drops(self, throttle.slice);
    if (!throttle.is_behind) break;
    if (!has_worked && !has_dropped) {
      await_collector(self, std::min(budget.rest().time, throttle.patience / 2));
      // Its finalizers may be waiting for this very thread.
      if (CollectionLock::has_stalled_for(throttle.patience)) break;
    }
    self.answer_stop();
    accounts.post(self.ledger);
    budget.look_at_clock();
    if (budget.is_spent() || is_stopped()) break;
    throttle = next_action().throttle;
  }
  self.net_bytes_when_throttled = self.ledger.net_bytes();
}

void Backend::try_collect(Mutator& self, const pacer::Action& action,
                          CollectionLock::How how) noexcept {
  if (how == CollectionLock::kAttempt && CollectionLock::is_held()) return;
  if (!world.try_hold_low_priority(self) && !action.is_last_resort) return;
  const CollectionLock lock(self, how);
  if (!lock || is_stopped()) return;
  // What the host has dropped may have been all that held a cycle.
  if (action.throttle.duty == Duty::work) drop_slice(self, action.throttle.slice);
  // Another thread may just have done it.
  const pacer::Action due = next_action();
  if (due.awaits_late_threads && was_held_up_by_late_thread()) {
    LateThreadWait wait(self, pacer::kLateThreadPatience, pacer::kLateThreadPatience);
    if (wait.await()) {
      collect(self, 2, due.reason);
      return;
    }
  }
  carry_out(self, due);
  trim_after_timed_pass(self);
}

void Backend::act(Mutator& self, const pacer::Action& action) noexcept {
  pacer::Throttle owed = action.throttle;
  if (action.work != pacer::Work::none) {
    prepare_to_collect(action);
    try_collect(self, action, CollectionLock::kAttempt);
    if (is_stopped()) return;
    wake_background();
    owed = next_action().throttle;
  }
  if (owed.duty != Duty::none) throttle(self, owed);
}

}  // namespace ftgc::detail
