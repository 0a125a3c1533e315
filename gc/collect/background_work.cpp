// The part of Backend that runs on the background thread, and that other threads use to leave work
// to it. It collects for threads that may run no destructors but their own, and keeps the timer.
#include <algorithm>
#include <utility>

#include "alloc/test_hooks.h"
#include "gc/collect/backend.h"
#include "gc/counts/orphans.h"
#include "gc/mutator/orphans.h"
#include "gc/report/reporter.h"
#include "threads/run_queue.h"
#include "threads/wait_scope.h"

namespace ftgc::detail {

// Starting and waking it

void Backend::start_background() noexcept {
  background_.start(/*runs_host_code=*/!settings().options.host_threads_only);
}

void Backend::wake_background() noexcept {
  if (!has_pieces_left() || !settings().is_automatic()) return;
  if (works_in_background_.load(relaxed)) start_background();
  if (background_.is_asleep()) background_.wake();
}

void Backend::start_timer() noexcept {
  const Options& options = settings().options;
  if ((has_unattached_makers_.load(relaxed) || works_in_background_.load(relaxed)) &&
      settings().is_automatic() && !options.host_threads_only &&
      options.collection_interval.count() != 0) {
    start_background();
  }
}

void Backend::keep_timer(const Mutator& self) noexcept {
  if (self.presence() == Presence::outside && !self.open_deaths.any() &&
      !has_unattached_makers_.load(relaxed)) {
    has_unattached_makers_.store(true, relaxed);
  }
  start_timer();
}

void Backend::wake_timer() noexcept {
  if (accounts.collectable_objects() != 0) start_timer();
  has_host_run_.store(true);
  background_.wake();
}

void Backend::note_entry() noexcept {
  if (has_host_run_.load()) return;
  has_host_run_.store(true);
  background_.wake();
}

bool Backend::ask(IfAbsent if_absent) noexcept {
  if (settings().options.host_threads_only) return false;
  if (if_absent == IfAbsent::start || works_in_background_.load(relaxed)) start_background();
  if (!background_.exists() || background_.is_stopped()) return false;
  if (!is_asked_.load()) {
    is_asked_.store(true);
    background_.wake();
  }
  return true;
}

// Its destructors may be waiting for a lock that this thread will never let go.
void Backend::retire() noexcept {
  static constexpr std::chrono::seconds kPatience{1};
  const WaitScope waiting;
  background_.retire([] { return !CollectionLock::has_stalled_for(kPatience); });
}

// Waiting for it

// For one turn of the throttle, and then until the collector has got anywhere.
void Backend::await_background(Mutator& self, At at, pacer::WaitSites::Site site) noexcept {
  self.sites_passed = self.drops_until_wait = 0;
  const pacer::Throttle throttle = next_action().throttle;
  if (!throttle.is_behind) return;
  const ThreadEventScope event(ThreadEvent::Kind::throttled);
  const Clock::time_point start = Clock::now();
  const Clock::duration patience = pacer::patience_with_delegate(throttle);
  const Clock::time_point progress = CollectionLock::time_of_last_progress();
  const std::uintptr_t epoch = self.epoch;
  for (;;) {
    const std::uint64_t ended = CollectionLock::count_ended();
    self.recent_looks += pacer::kLooksForOneWait;
    const auto wait = [&] {
      const RunQueue::Waiter waiter(self);
      CollectionLock::await_release(
          ended, std::min<Clock::duration>(throttle.slice.time, pacer::kShortestDelegatePatience));
    };
    if (at == At::safepoint) {
      // One of low priority could lose its core in the midst of a slice, for which others wait.
      const bool may_assist = !world.is_stopping() && !self.has_low_priority.load(relaxed);
      if (!may_assist || !try_assist()) self.beside_pauses(wait);
    } else {
      const HostCall so_that_a_pause_evicts_it;
      wait();
    }
    if (self.epoch != epoch) return;  // and this backend may be gone
    const Clock::time_point now = Clock::now();
    if (now - start >= patience && CollectionLock::has_stalled_for(patience) &&
        (now - start >= pacer::kLongestDelegatePatience || !CollectionLock::is_holder_runnable())) {
      wait_sites_.learn_from_block(site, start, now);
      break;
    }
    const bool has_moved =
        !CollectionLock::is_held() || CollectionLock::time_of_last_progress() != progress;
    if (has_moved && (now - start >= throttle.slice.time || !next_action().throttle.is_behind)) {
      // A collector that has just come to the lock has not shown the site to be innocent.
      if (!CollectionLock::has_stalled_for((now - start) / 2))
        wait_sites_.learn_from_progress(site);
      break;
    }
    if (is_stopped()) break;
    ask(IfAbsent::fail);
  }
  self.net_bytes_when_throttled = self.ledger.net_bytes();
}

void Backend::wait_or_pass(Mutator& self) noexcept {
  using pacer::WaitSites;
  const Clock::time_point now = Clock::now();
  const WaitSites::Site here = WaitSites::site_of(self.making, 0);
  if (!wait_sites_.is_resting(here, now)) return await_background(self, At::safepoint, here);
  self.drops_until_wait = 0;
  self.has_no_wait_site = self.sites_passed >= pacer::kMostSitesPassed;
  if (self.has_no_wait_site) {
    self.net_bytes_when_throttled = self.ledger.net_bytes();
    return;
  }
  ++self.sites_passed;
  for (std::uint8_t drops = 1; drops < pacer::kWaitSites; ++drops) {
    self.wait_site = WaitSites::site_of(self.making, drops);
    if (wait_sites_.is_resting(self.wait_site, now)) continue;
    self.drops_until_wait = drops;
    return set_drop_floor(ftgc_detail_thread, true);
  }
}

bool Backend::act_by_delegate(Mutator& self, const pacer::Action& action) noexcept {
  const bool is_needed =
      self.presence() != Presence::attached || (self.delegates() && action.is_last_resort);
  if (!ask(is_needed ? IfAbsent::start : IfAbsent::fail)) return false;
  yield_point("delegate.asked");
  if (action.throttle.is_behind && self.once_depth == 0 && self.may_collect_on_request()) {
    wait_or_pass(self);
  }
  return true;
}

void Backend::wait_at_drop() noexcept {
  Mutator& self = Mutator::current();
  if (self.collecting || !settings().is_automatic()) return;
  yield_point("delegate.wait_at_drop");
  self.is_waiting_at_drop = true;
  await_background(self, At::anywhere, self.wait_site);
  self.is_waiting_at_drop = false;
}

bool Backend::run_in_background(Mutator& self, void (*errand)(Mutator&),
                                Clock::duration patience) noexcept {
  // The errand that is under way may have begun too soon for this thread.
  const std::uint64_t ticket = errands_begun_.load() + 1;
  const std::uintptr_t epoch = self.epoch;
  errand_.store(errand);
  if (!ask(IfAbsent::start)) return false;
  const ThreadEventScope event(ThreadEvent::Kind::throttled);

  while (errands_done_.load() < ticket) {
    if (is_stopped() || CollectionLock::has_stalled_for(patience)) return false;
    self.beside_pauses([] { nap(pacer::kNap); });
    if (self.epoch != epoch) return false;
  }
  return true;
}

// On the background thread

void Backend::answer_threads(Mutator& self) noexcept {
  if (auto* errand = errand_.exchange(nullptr)) {
    const std::uint64_t ticket = errands_begun_.fetch_add(1) + 1;
    errand(self);
    errands_done_.store(ticket);
  }
  if (!orphans.empty()) {
    const CollectionLock lock(self, CollectionLock::kWait);
    destroy_orphans(self);
  }
  if (!settings().is_automatic()) return;
  accounts.post(self.ledger);
  if (const pacer::Action action = next_action(); action.work != pacer::Work::none) {
    try_collect(self, action, CollectionLock::kAttempt);
  }
}

// A host that has not run since the last timed pass has made no garbage, so this thread then sleeps
// until it does. The pass evicts every thread, so each says when it next runs.
bool Backend::mind_timer(Mutator& self) noexcept {
  if (!settings().is_automatic()) return false;
  // The destructors of what the last pass freed may have let go of further cycles.
  if (accounts.collectable_objects() < std::exchange(objects_before_timed_pass_, 0)) {
    has_host_run_.store(true);
  }
  if (!has_host_run_.load()) return false;
  if (const Clock::time_point deadline = next_action().deadline; Clock::now() < deadline) {
    background_.set_alarm(deadline);
    return false;
  }
  const CollectionLock lock(self, CollectionLock::kWait);
  destroy_orphans(self);
  if (is_stopped() || Clock::now() < next_action().deadline) return true;
  has_host_run_.store(false);
  accounts.post(self.ledger);
  pacer::Measurements now = measure();
  // A thread that is in may have made objects that it has not posted.
  world.for_each_active([&](const ThreadRecord& thread) {
    if (&thread != &self && thread.state.load() == ThreadState::in) ++now.young;
  });
  objects_before_timed_pass_ = accounts.collectable_objects();
  carry_out(self, pacing_.next(now));
  trim_after_timed_pass(self);
  return true;
}

bool Backend::try_piece_in_background(Mutator& self) noexcept {
  if (!settings().is_automatic() || !has_pieces_left()) return false;
  const pacer::Slice slice = pacer::step_slice(settings().options.pause_goal);
  Budget budget(slice);
  const bool has_worked = try_piece(self, pacer::Throttle::Duty::work, budget);
  if (try_later_drops(self, slice) || has_worked) return true;
  if (!CollectionLock::await_end(std::chrono::milliseconds(1))) {
    sleep_detached(std::chrono::microseconds(10));
  }
  return true;
}

bool Backend::work_in_background(Mutator& self) noexcept {
  if (settings().options.host_threads_only) return try_piece_in_background(self);
  const bool is_asked = is_asked_.exchange(false) || !orphans.empty();
  if (is_asked) answer_threads(self);
  return try_piece_in_background(self) || is_asked || mind_timer(self);
}

}  // namespace ftgc::detail
