#include "gc/mutator/mutator.h"

#include <algorithm>

#include "gc/counts/orphans.h"
#include "gc/heap/hidden_types.h"
#include "gc/heap/marks.h"
#include "gc/mutator/retire.h"
#include "gc/report/reporter.h"
#include "threads/run_queue.h"
#include "threads/single_lock.h"
#include "threads/system/scheduling.h"

FTGC_THREAD_LOCAL ftgc_detail_inline_state ftgc_detail_thread{
    .owner_id = ftgc::detail::kNobody,
    .drop_floor = 0,
    .is_diverted = true,
    .in_inline_path = false,
    .in_runtime = false,
    .birth_id = ftgc::detail::kNobody | 1U};

namespace ftgc::detail {

FTGC_THREAD_LOCAL std::int32_t safepoints_until_look = 0;
FTGC_THREAD_LOCAL std::uint32_t this_thread_mutexes = 0;

void Mutator::copy_heap_mode() noexcept {
  if (std::exchange(epoch, heap_mode.epoch.load(relaxed)) != heap_mode.epoch.load(relaxed)) {
    unchecked_flags = kTracked | kCustomTraced;
  }
  tags = block_map::tables;  // NOLINT(*-slicing)
  heap_range = {arena.base, arena.size};
  young_list = &object_lists[index_of(Space::young)].head();
  // Acquire pairs with the release by which a scan says that it has read its last object.
  scanned_space = heap_mode.scanning.load(acquire) ? index_of(Space::old) : 0;
}

void Mutator::look_at_priority(Clock::time_point now) noexcept {
  if (std::exchange(last_look_at_priority_, now) == now) return;
  has_low_priority.store(detail::has_low_priority(), relaxed);
}

// Ownership

void Mutator::take_ownership() noexcept {
  const bool is_single = heap_mode.single_lock.load(relaxed);
  const bool is_attached = presence_ == Presence::attached;
  if (Owner& wanted = has_single_lock_ && is_attached ? single_owner : own_; owner_ != &wanted) {
    release_owner();
    wanted.hold(*this);
    owner_ = &wanted;
  }
  may_destroy_ = has_single_lock_ || !is_single;
  // Under the single lock the inline births and deaths use the lists.
  world.open_inline_paths(visible_id(owner_->id()), (is_single && !is_attached) || is_transient);
}

void Mutator::release_owner() noexcept {
  if (owner_ == nullptr) return;
  Chain dead;
  while (owner_->has_disowned() && owner_->merge_some(dead)) {
  }
  std::exchange(owner_, nullptr)->release();
  leave_to_others(dead);
}

Chain Mutator::merge_disowned(std::optional<At> pauses) noexcept {
  Chain dead;
  while (owner_->merge_some(dead)) {
    if (!pauses) break;
    if (*pauses == At::safepoint && !has_single_lock_) {
      if (world.is_stopping()) beside_pauses([] {});
    } else {
      const HostCall lets_a_pause_evict_it;
    }
  }
  return dead;
}

void Mutator::leave_to_others(Chain dead) noexcept {
  if (dead.empty()) return;
  while (Header* object = dead.pop()) orphans.push(object);
  world.request_of_all(kDestroyOrphans);
  using enum Delegate::IfAbsent;
  if (Delegate* other = delegate.load(relaxed)) {
    other->ask(presence_ == Presence::attached ? fail : start);
  }
}

// Entering and leaving

bool Mutator::wants_single_lock() const noexcept {
  return presence_ != Presence::outside && heap_mode.single_lock.load(relaxed);
}

bool Mutator::try_take_single_lock(absl::FunctionRef<void(ThreadRecord&)> otherwise) noexcept {
  return may_destroy_ = has_single_lock_ = single_lock.try_lock(*this, otherwise);
}

void Mutator::give_up_single_lock() noexcept {
  if (owner_ == &single_owner) release_owner();
  may_destroy_ = has_single_lock_ = false;
  single_lock.unlock();
}

Mutator::Waits Mutator::enter(At at) noexcept {
  Waits waits{kNever, kNever};
  for (;;) {
    if (wants_single_lock() && !has_single_lock_) {
      waits.for_lock = single_lock.lock(*this);
      has_single_lock_ = true;
    }
    waits.for_pause = std::min(waits.for_pause, world.enter(*this, at));
    if (has_single_lock_ || !wants_single_lock()) break;
    world.leave(*this);  // a new runtime has changed the rules
  }
  if (has_single_lock_ && !wants_single_lock()) give_up_single_lock();
  claim.await_free();
  copy_heap_mode();
  qsbr.go_online(*this);
  hidden_types.remove(std::exchange(hidden_, 0));
  if (!open_deaths.any()) outlasted_patience.store(0, relaxed);
  open_deaths.end_cascade_slowly();  // since a pause may be waiting for that
  take_ownership();
  look_at_priority(coarse_now());
  if (!orphans.empty()) request(kDestroyOrphans);
  if (world.is_stopping() || hidden_types.hold_for_deaths.applies_to(this)) request(kStop);
  if (Delegate* other = delegate.load(relaxed); other != nullptr && !is_background) {
    other->note_entry();
  }
  return waits;
}

void Mutator::come_back() noexcept {
  if (state.load() != ThreadState::in && may_be_counting.load(relaxed)) note_late_count();
  Clock::time_point paused = world.await_eviction(*this);
  if (state.load() == ThreadState::in) {
    take_ownership();
  } else {
    paused = std::min(paused, enter(At::anywhere).for_pause);
  }
  if (paused == kNever || !reporter().has_listeners()) return;
  unreported_ = {.kind = ThreadEvent::Kind::paused, .start = paused, .end = Clock::now()};
  request(kStop);
}

std::uint32_t Mutator::types_in_flux(At at) const noexcept {
  const bool is_in_a_death = open_deaths.any();
  const bool may_change_them =
      presence_ == Presence::in_host_code || is_in_a_death || sections.is_inside_one();
  // The end of a Ref does not say where it lay, so any death may be a key's.
  return (containers_in_flux.load(relaxed) != 0 ? kFragile : 0U) |
         (is_in_a_death ? kOwningKeys : 0U) |
         (at == At::anywhere && may_change_them ? kCustomTraced : 0U);
}

bool Mutator::end_lateness() noexcept {
  if (!is_late_.load(relaxed)) return false;
  is_late_.store(false);
  is_worth_awaiting.store(presence_ == Presence::attached, relaxed);
  outlasted_while_late.store(0, relaxed);
  hidden_types.remove_late();
  return true;
}

// For the thread itself, or for the stopper that evicts it.
void Mutator::settle_accounts(At at) noexcept {
  Qsbr::go_offline(*this);
  accounts.post(ledger);
  hidden_types.add(hidden_ = types_in_flux(at));
}

void Mutator::evict() noexcept {
  settle_accounts(At::anywhere);
  qsbr.adopt(retired);
  request(kStop);
  if (presence_ != Presence::attached || is_late_.exchange(true)) return;
  is_worth_awaiting.store(false, relaxed);
  hidden_types.add_late();
}

void Mutator::leave(Absence absence) noexcept {
  FTGC_ASSERT(state.load(relaxed) == ThreadState::in && !is_traversing,
              "a diagnostic hook must not use the runtime");
  if (absence == Absence::open_ended && has_disowned())
    leave_to_others(merge_disowned(At::safepoint));
  end_lateness();
  if (absence == Absence::open_ended || owner_ == &single_owner) release_owner();
  settle_accounts(At::safepoint);
  reclaim_retired(*this, retired);
  world.leave(*this);
  if (has_single_lock_) give_up_single_lock();
}

void Mutator::share_free_blocks() noexcept {
  // All of them can take milliseconds, which a pause must not wait for.
  while (!world.is_stopping() && cache.share_batch()) {
  }
}

void Mutator::go_out() noexcept {
  share_free_blocks();
  leave(Absence::open_ended);
  run_queue.give_up_slot(*this);
}

void Mutator::step_out() noexcept { leave(Absence::open_ended); }

void Mutator::step_in() noexcept {
  const Waits waits = enter(At::safepoint);
  if (waits.for_lock != kNever) {
    report_thread_event(ThreadEvent::Kind::lock_wait, waits.for_lock);
  } else if (waits.for_pause != kNever) {
    report_thread_event(ThreadEvent::Kind::paused, waits.for_pause);
  }
}

void Mutator::reenter() noexcept {
  leave(Absence::brief);
  step_in();
}

void Mutator::beside_pauses(absl::FunctionRef<void()> errand) noexcept {
  leave(Absence::brief);
  errand();
  enter(At::safepoint);
}

void Mutator::sit_out(ThreadEvent::Kind why) noexcept {
  const ThreadEventScope event(why);
  beside_pauses([] {});
}

// A thread in a critical section or a collection runs on, since a death may need it to.
bool Mutator::is_held_for_deaths() const noexcept {
  return hidden_types.hold_for_deaths.applies_to(this) && types_in_flux(At::anywhere) == 0 &&
         !sections.any() && !collecting;
}

void Mutator::answer_stop() noexcept {
  const bool is_awaited = end_lateness() && hidden_types.hold_for_late.applies_to(this);
  if (world.is_stopping()) sit_out(ThreadEvent::Kind::paused);
  if (is_awaited || is_held_for_deaths()) {
    using std::chrono::milliseconds;
    const ThreadEventScope event(ThreadEvent::Kind::paused);
    // A pause that waits for this thread's death needs it to run.
    const SafepointHold* unless =
        types_in_flux(At::safepoint) != 0 ? &hidden_types.hold_for_deaths : nullptr;
    beside_pauses([=] {
      is_awaited ? hidden_types.hold_for_late.await_end(milliseconds(50), unless)
                 : hidden_types.hold_for_deaths.await_end(milliseconds(100));
    });
  }
  if (unreported_.start != TimePoint()) report_thread_event(std::exchange(unreported_, {}));
}

void Mutator::answer_yield() noexcept {
  if ((requests.load() & kYieldLock) == 0) return;
  requests.fetch_and(~std::uint32_t{kYieldLock});
  if (has_single_lock()) sit_out(ThreadEvent::Kind::lock_wait);
}

// Scopes

void Mutator::follow_scopes() noexcept {
  const Presence wanted = scopes_.empty() ? Presence::outside : scopes_.back().presence;
  const Presence before = std::exchange(presence_, wanted);
  if (wanted == before) return;
  if (const bool is_attached = wanted == Presence::attached;
      is_attached != (before == Presence::attached)) {
    end_lateness();
    is_worth_awaiting.store(is_attached, relaxed);
    is_attached_by_host.store(is_attached && !is_background, relaxed);
    ledger.byte_budget = Ledger::kNoBudget;
    unchecked_flags |= kCustomTraced;
    safepoints_until_look = 0;  // it may have slept for long
  }
  if (!heap_mode.single_lock.load(relaxed)) return;
  if (!wants_single_lock()) {
    if (has_single_lock_) give_up_single_lock();
  } else if (!has_single_lock_ && !try_take_single_lock([](ThreadRecord& /*holder*/) {})) {
    return reenter();
  }
  take_ownership();
}

ScopeId Mutator::open_scope(Presence presence, ScopeId id) noexcept {
  if (presence != Presence::outside && presence == presence_) {
    ++scopes_.back().count;
    return scopes_.back().id;
  }
  if (id == 0) id = ScopeIds::next();
  scopes_.push_back({id, presence, 1});
  follow_scopes();
  return id;
}

void Mutator::close_scope(ScopeId scope, ScopeId uncover) noexcept {
  Scope* closing = scopes_.find(scope);
  if (closing == nullptr || --closing->count != 0) return;
  scopes_.remove(closing);
  if (Scope* covered = uncover != 0 ? scopes_.find(uncover) : nullptr) scopes_.make_newest(covered);
  follow_scopes();
}

void Mutator::close_all_scopes() noexcept {
  scopes_.clear();
  follow_scopes();
}

bool Mutator::goes_outside_after(ScopeId scope) noexcept {
  const std::size_t open = scopes_.size();
  return newest_scope() == scope && scopes_.back().count == 1 &&
         (open == 1 || scopes_[open - 2].presence == Presence::outside);
}

Mutator::Scope* Mutator::strongest_scope(ScopeId except) noexcept {
  Scope* best = nullptr;
  for (Scope& scope : scopes_) {
    const Presence least = best != nullptr ? best->presence : Presence::in_host_code;
    if (scope.id != except && scope.presence >= least) best = &scope;
  }
  return best;
}

// The fiber that is running has a scope open, beneath the Detach of one that is parked.
void Mutator::regain_scope_slow() noexcept {
  Scope* best = strongest_scope();
  if (best == nullptr) return;
  scopes_.make_newest(best);
  follow_scopes();
}

// The end of a thread

void Mutator::forget_thread() noexcept {
  if (unfinished_shift.finish != nullptr) unfinished_shift.finish(unfinished_shift);
  unfinished_shift = {};
  before_end = nullptr;
  // The child has its containers as they were.
  if (end_lateness() || (hidden_ & kCustomTraced) != 0) hidden_types.add_for_ever(kCustomTraced);
  hidden_types.remove(std::exchange(hidden_, 0));
  if (owner_ != nullptr) std::exchange(owner_, nullptr)->release();
  heaps.forget_in_child();
  forget_growth();
  scopes_.clear();
  presence_ = Presence::outside;
  is_worth_awaiting.store(false, relaxed);
  is_attached_by_host.store(false, relaxed);
  has_single_lock_ = is_background = false;
  no_collect_depth = once_depth = deferred = 0;
  forget_host_code();
}

// It does not read the ledger, which a stopper that has just evicted the thread may be posting.
void Mutator::forget_growth() noexcept {
  least_net_bytes = INT64_MAX;
  growth.store(0, relaxed);
}

void Mutator::forget_host_code() noexcept {
  if (containers_in_flux.exchange(0, relaxed) != 0) hidden_types.add_for_ever(kFragile);
  collecting = is_helper = is_invited = false;
  sites_passed = drops_until_wait = 0;
  host_code_scopes_ = 0;
  unreported_ = {};
  last_look_at_priority_ = {};
  open_deaths.forget();
  cascade = {};
  orphan_account = {};
  next_turn_for_orphans = {};
  outlasted_patience.store(0, relaxed);
  cache.keeps_order = false;
}

HostCodeScope::HostCodeScope(Mutator& self) noexcept : self_(self) {
  ++self.host_code_scopes_;
  if (!self.may_destroy()) self.regain_scope();
  shares_scope_ = self.presence() != Presence::outside;
  scope_ = self.open_scope(std::max(self.presence(), Presence::in_host_code));
}

HostCodeScope::~HostCodeScope() {
  --self_.host_code_scopes_;
  // If this is the last to share it, it was another fiber's, and the caller's own lies beneath.
  const Mutator::Scope* shared = shares_scope_ ? self_.scopes_.find(scope_) : nullptr;
  const Mutator::Scope* own =
      shared != nullptr && shared->count == 1 ? self_.strongest_scope(scope_) : nullptr;
  self_.close_scope(scope_, own != nullptr ? own->id : 0);
  // Other threads have left these to the holder of the single lock.
  Delegate* other = delegate.load(relaxed);
  if (!self_.may_destroy() && !orphans.empty() && other != nullptr) {
    other->ask(Delegate::IfAbsent::start);
  }
}

}  // namespace ftgc::detail
