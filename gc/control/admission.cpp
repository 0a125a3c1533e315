#include "gc/control/admission.h"

#include <ftgc/error.h>

#include <algorithm>
#include <chrono>
#include <new>
#include <utility>

#include "gc/control/bound_objects.h"
#include "gc/control/collector.h"
#include "gc/control/stalls.h"
#include "gc/mutator/death.h"
#include "gc/mutator/safepoint.h"
#include "gc/mutator/trim.h"
#include "gc/reclaim/collection_lock.h"
#include "gc/report/reporter.h"
#include "threads/run_queue.h"

namespace ftgc::detail {
namespace {

// Negative if a heap of `bytes` is past the limit.
std::int64_t room_after(std::size_t bytes) noexcept {
  const std::size_t limit =
      collector().has_backend() ? collector().settings.heap_limit.load(relaxed) : 0;
  if (limit == 0) return INT64_MAX;
  return static_cast<std::int64_t>(std::min<std::size_t>(limit, INT64_MAX)) -
         static_cast<std::int64_t>(bytes);
}

// The size of the heap when a thread that could have made room last allocated. Relaxed: the limit
// is not exact anyway.
constinit Atomic<std::size_t> heap_when_collectable;

// A thread that may not collect cannot tell garbage from what is alive. So it may pass the limit by
// as much as could be garbage. The next allocation that may collect then makes room.
std::int64_t overdraft_for(const Mutator& self) noexcept {
  if (self.may_run_others_code()) return 0;
  const std::size_t heap = heap_when_collectable.load(relaxed);
  const std::int64_t within_limit =
      static_cast<std::int64_t>(heap) + std::min<std::int64_t>(room_after(heap), 0);
  const std::int64_t garbage =
      std::max<std::int64_t>(within_limit - static_cast<std::int64_t>(accounts.live_bytes()), 0);
  return std::min(garbage * (self.collecting ? pacer::kOverdraftInCollection : 1), room_after(0));
}

// Threads reach the limit together, and one collection may serve them all. Were each to queue for
// its own, the queue would keep automatic collection from the lock, and so never empty.
bool await_room_from_others(const Mutator& self, std::size_t bytes) noexcept {
  constexpr int kMostWaits = 16;
  if (!self.may_run_others_code()) return false;
  for (int waits = 0; waits < kMostWaits && CollectionLock::await_end(std::chrono::minutes(1));
       ++waits) {
    if (room_after(accounts.bytes() + bytes) >= 0) return true;
  }
  return false;
}

pacer::Work work_for_room(std::size_t bytes, pacer::Work tried) noexcept {
  if (!collector().has_backend()) return pacer::Work::none;
  pacer::Measurements now = collector().backend().measure();
  now.wanted = std::max<std::size_t>(bytes, 1);
  now.tried = tried;
  return collector().backend().pacing().next(now).work;
}

// Listeners and other threads may use the room up again each time, so it does not try for ever.
void collect_for_room(Mutator& self, std::size_t bytes) {
  constexpr int kMostCollections = 16;
  using pacer::Work;
  Work work = self.may_run_others_code() ? work_for_room(bytes, Work::none) : Work::refusal;
  for (int collections = 0; collections < kMostCollections && work != Work::refusal;
       ++collections) {
    if (work == Work::none || await_room_from_others(self, bytes)) return;
    if (work == Work::young) {
      collector().collect(self, 0, Reason::heap_limit);
    } else if (!make_room(self)) {
      break;
    }
    work = work_for_room(bytes, work);
  }
  throw std::bad_alloc();
}

// For the background thread's errand: the most that any thread has asked for, and the answer.
constinit Atomic<std::size_t> wanted_by_others;
constinit Atomic<bool> were_others_refused;

bool may_ask_for_room(const Mutator& self) noexcept {
  return self.delegates() && self.once_depth == 0 && self.may_collect_on_request() &&
         collector().has_backend();
}

// False if the background thread could not see to it.
bool ask_for_room(Mutator& self, std::size_t bytes, Clock::duration patience) {
  for (std::size_t most = wanted_by_others.load();
       most < bytes && !wanted_by_others.compare_exchange(most, bytes);) {
  }
  const auto errand = [](Mutator& background) {
    try {
      collect_for_room(background, wanted_by_others.exchange(0));
      were_others_refused.store(false);
    } catch (const std::bad_alloc&) {
      were_others_refused.store(true);
    }
  };
  if (!collector().backend().run_in_background(self, errand, patience)) return false;
  // The refusal may have been of another thread's larger request.
  const bool is_small = bytes <= pacer::kMostBytesBetweenTurns;
  if (were_others_refused.load() && (is_small || room_after(accounts.bytes() + bytes) < 0)) {
    throw std::bad_alloc();
  }
  return true;
}

void keep_within_limit(Mutator& self, std::size_t bytes) {
  const bool may_ask = may_ask_for_room(self);
  if (self.may_run_others_code() || may_ask) {
    heap_when_collectable.store(accounts.bytes(), relaxed);
  } else if (room_after(0) != INT64_MAX) {
    self.defer(kCollect);  // so that its first allocation that may collect comes here
  }
  const auto is_overdrawn = [&] {
    return room_after(accounts.bytes() + bytes) < -overdraft_for(self);
  };
  // The collector may be blocked by this very thread, which so waits long only if it must else
  // fail.
  if (may_ask && room_after(accounts.bytes() + bytes) < 0 &&
      ask_for_room(self, bytes,
                   is_overdrawn() ? patience_of(collector().settings.options)
                                  : pacer::kLongestDelegatePatience)) {
    return;
  }
  if (is_overdrawn()) collect_for_room(self, bytes);
}

// Lets the thread allocate until its next look at the clock.
void grant_bytes(Mutator& self, std::size_t bytes, Clock::time_point now) noexcept {
  self.look_at_priority(now);
  const bool clock_has_moved = std::exchange(self.last_look, now) != now;
  self.recent_looks = clock_has_moved ? self.recent_looks / 2 : self.recent_looks + 1;
  self.bytes_between_looks =
      pacer::bytes_until_next_look(self.bytes_between_looks, clock_has_moved);
  Ledger& ledger = self.ledger;
  self.sampler.follow_rate(ledger);
  ledger.byte_budget =
      std::min({self.growth_budget, ledger.sample_at,
                ledger.bytes + static_cast<std::int64_t>(bytes + self.bytes_between_looks)});
}

// Not for a thread that seems to hold a lock here, which those that have slots would soon want.
void take_turn(Mutator& self) noexcept {
  if (run_queue.try_keep_slot(self) || self.recent_looks < pacer::kLooksOfBusyThread ||
      !self.may_wait_for_collector() || Mutator::holds_a_mutex() || self.has_single_lock() ||
      !collector().has_backend() || collector().backend().may_hold_lock(self)) {
    return;
  }
  const ThreadEventScope event(ThreadEvent::Kind::throttled);
  self.share_free_blocks();
  const auto is_collecting = [] {
    return CollectionLock::is_held() && !CollectionLock::has_stalled_for(pacer::kTimeOwed);
  };
  self.beside_pauses([&] { run_queue.await_slot(self, is_collecting); });
}

// For a thread that has come only to look at the clock. False if there is more to do.
bool try_renew_budget(Mutator& self, std::size_t bytes) noexcept {
  Ledger& ledger = self.ledger;
  if (ledger.byte_budget == Ledger::kNoBudget || has_requests() || !ledger.allows_young_object())
    return false;
  ledger.adjust(-std::exchange(ledger.freed, 0));
  const std::int64_t growth = ledger.bytes + static_cast<std::int64_t>(bytes);
  if (growth > self.growth_budget || growth < -kBytesBetweenPosts || !collector().has_backend())
    return false;
  const Clock::time_point now = coarse_now();
  if (collector().is_timer_due(self, now) ||
      (collector().backend().pacing().is_sample_due(now) && collector().settings.is_automatic())) {
    return false;
  }
  grant_bytes(self, bytes, now);
  return true;
}

}  // namespace

bool is_within_heap_limit(std::size_t heap_bytes) noexcept { return room_after(heap_bytes) >= 0; }

void check_may_make(Mutator& self, const TypeInfo& type) {
  self.unchecked_flags &= ~(type.flags & kTracked);
  if ((type.flags & self.unchecked_flags & kCustomTraced) == 0) return;
  // Pauses know that a destructor or finalizer may change such objects, on whatever thread.
  if (self.presence() == Presence::outside && !self.open_deaths.any()) {
    throw Error(
        "ftgc: " + std::string(type.name) +
        " has a traverse or a standard container of edges, so only an attached thread may "
        "make or change one. Put an ftgc::Attach on this thread, and make it outside any "
        "ftgc::Detach; or list its edges as Fields and ftgc::Vectors, which any thread may use");
  }
  heap_mode.has_custom_traced.store(true, relaxed);
  if (self.presence() == Presence::attached) self.unchecked_flags &= ~kCustomTraced;
}

void require_heap() {
  if (arena.size != 0) return;
  throw Error("ftgc: objects and containers need an ftgc::Runtime, but none has been started");
}

void require_runtime(Mutator& self) {
  if (collector().lets_make(self)) return;
  self.ledger.byte_budget = Ledger::kNoBudget;
  throw Error(
      "ftgc: make needs a live ftgc::Runtime, but none has been started, or it is shutting down "
      "or has been destroyed");
}

bool make_room(Mutator& self) noexcept {
  if (may_ask_for_room(self)) {
    return collector().backend().run_in_background(
        self, [](Mutator& other) { make_room(other); }, patience_of(collector().settings.options));
  }
  if (!self.may_run_others_code()) return false;
  CollectResult result = collector().collect(self, 2, Reason::heap_limit);
  if (collector().finalizers.bytes() != 0) {
    // That is garbage too, once the FinalizerThread has seen to it.
    await_finalizer_thread(self, collector(), 0);
    result = collector().collect(self, 2, Reason::heap_limit);
  }
  force_quiescence(self);
  release_free_memory(self);
  accounts.post(self.ledger);
  return result.status == CollectResult::Status::done ||
         result.status == CollectResult::Status::incomplete;
}

void forget_overdraft() noexcept { heap_when_collectable.store(0, relaxed); }

void admit(Mutator& self, std::size_t bytes, const TypeInfo* type) {
  self.making = type;
  if (run_queue.is_in_use()) take_turn(self);
  if (!self.may_destroy() && orphan_throttle.must_wait_at_make(self.orphan_account)) {
    await_orphans(self.orphan_account.at_make);
  }
  if (!self.ledger.allows(bytes) && try_renew_budget(self, bytes)) return;
  collector().help_with_pause(self);
  answer_requests(self);
  see_to_home(self);
  accounts.post(self.ledger);
  if (collector().settings.is_automatic()) collector().backend().pacing().sample_process();
  if ((self.unchecked_flags & kTracked) == 0 && collector().has_backend()) {
    collector().backend().keep_timer(self);
  }
  const std::uint32_t sites_passed = self.sites_passed;
  const pacer::Action action = collector().collect_if_due(self);
  if (self.sites_passed == sites_passed) self.sites_passed = 0;
  if (collector().finalizers.bytes() != 0 && collector().has_backend()) {
    await_finalizer_thread(self, collector(), finalizer_allowance(collector().backend()));
  }
  limit_free_blocks(bytes);
  reuse_pages_of_sleepers(self, bytes);
  trim_if_collapsed(self);
  keep_within_limit(self, bytes);

  // A finalizer may have left changes behind, which the budgets must not count from.
  accounts.post(self.ledger);
  if (!collector().has_backend()) return;
  self.growth_budget = std::min(static_cast<std::int64_t>(action.throttle.bytes_until_next),
                                room_after(accounts.bytes()));
  if (self.sites_passed != 0) self.growth_budget = 0;  // so that it comes to the next site
  grant_bytes(self, bytes, coarse_now());
  const std::size_t young_left = pacer::excess(action.young_limit, accounts.objects(Space::young));
  self.ledger.young_budget = static_cast<std::int64_t>(std::min<std::size_t>(
      young_left != 0 ? young_left : std::max(action.young_limit, pacer::kFewestInPause),
      kObjectsBetweenPosts));
}

}  // namespace ftgc::detail
