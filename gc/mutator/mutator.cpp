#include "gc/mutator/mutator.h"

#include <algorithm>

#include "alloc/fatal.h"
#include "gc/heap/marks.h"
#include "gc/mutator/retire.h"
#include "gc/report/reporter.h"
#include "threads/safepoint_hold.h"
#include "threads/single_lock.h"

FTGC_THREAD_LOCAL std::uintptr_t ftgc_detail_owner_id = ftgc::detail::kNobody;

namespace ftgc::detail {

FTGC_THREAD_LOCAL std::int32_t safepoints_until_look = 0;

void Mutator::become(State to) noexcept {
  const bool crosses = (state_ >= State::reading) != (to >= State::reading);
  if (!crosses && (state_ != State::reading || to != State::locking)) {
    fatal(
        "a thread entered or left the runtime twice: a diagnostic hook or listener may have used "
        "it");
  }
  state_ = to;
}

void Mutator::copy_heap_mode() noexcept {
  epoch = heap_mode.epoch.load(relaxed);
  tags = block_map::tables;  // NOLINT(*-slicing)
  heap_range = {arena.base, arena.size};
  young_list = &object_lists[index_of(Space::young)].head();
  // Acquire pairs with the release by which a scan says that it has read its last object.
  scanned_space = heap_mode.scanning.load(acquire) ? index_of(Space::old) : 0;
}

void Mutator::take_ownership() noexcept {
  owner().hold(*this);
  ftgc_detail_owner_id = visible_id(owner().id());
  if (!orphans.empty()) request(kMerge);
}

void Mutator::release_own_owner() noexcept {
  if (own_.is_held_by(*this)) leave_to_others(*this, own_.release(*this));
}

bool Mutator::try_take_single_lock() noexcept {
  if (!single_lock.try_lock(*this)) return false;
  become(State::locking);
  take_ownership();
  return true;
}

void Mutator::enter(bool report_waits) noexcept {
  const bool attached = presence_ == Presence::attached;
  const bool must_own = attached || is_in_host_code();
  bool single = false;
  Clock::time_point awaited_lock = kNever;
  Clock::time_point paused = kNever;
  for (;;) {
    single = heap_mode.single_lock.load(relaxed);
    if (single && must_own) awaited_lock = single_lock.lock(*this);
    paused = world.enter(*this, attached ? ThreadState::attached : ThreadState::visiting);
    if (single == heap_mode.single_lock.load(relaxed)) break;
    world.leave(*this);  // a new runtime has changed the rules
    if (single && must_own) single_lock.unlock();
  }
  claim.await_free();
  become(!single ? State::owning : must_own ? State::locking : State::reading);
  copy_heap_mode();
  qsbr.go_online(*this);
  // A runtime with the single lock has begun during the pause that it sat out.
  if (state_ != State::owning) release_own_owner();
  if (may_destroy()) take_ownership();
  if (safepoint_hold.applies_to(this)) request(kStop);
  if (!report_waits) return;
  if (awaited_lock != kNever) {
    report_thread_event(ThreadEvent::Kind::lock_wait, awaited_lock);
  } else if (paused != kNever) {
    report_thread_event(ThreadEvent::Kind::paused, paused);
  }
}

void Mutator::leave(State to, Absence absence) noexcept {
  const bool had_single_lock = has_single_lock();
  if (may_destroy()) {
    ftgc_detail_owner_id = kNobody;
    // To let the Owner go is to merge its whole queue, which a pause must not wait for.
    const bool keeps_owner = absence == Absence::brief && !had_single_lock;
    leave_to_others(*this, keeps_owner ? own_.merge_queue(kMergedAtOnce) : owner().release(*this));
  }
  Qsbr::go_offline(*this);
  reclaim_retired(*this, retired);
  accounts.post(ledger);
  left_inside_a_death = open_deaths.any();
  // A pause may now wait for the cascade, whose end must then take the slow path.
  has_deferred_work |= left_inside_a_death;
  become(to);
  world.leave(*this);
  if (had_single_lock) single_lock.unlock();
}

void Mutator::follow_scopes() noexcept {
  const Presence wanted = scopes_.empty() ? Presence::outside : scopes_.back().presence;
  const Presence before = std::exchange(presence_, wanted);
  if (wanted == before) return;
  ledger.byte_budget = Ledger::kNoBudget;
  // A constructor or destructor that another fiber has parked must not end by the inline path.
  epoch = 0;
  if (open_deaths.any()) has_deferred_work = true;
  if (before == Presence::outside) {
    safepoints_until_look = 0;  // it may have slept for long
    enter();
  } else if (wanted != Presence::outside) {
    reenter();
  } else {
    // All of them can take milliseconds, which a pause must not wait for.
    while (!world.is_stopping() && cache.share_batch()) {
    }
    leave(State::outside, Absence::open_ended);
  }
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
    const Presence least = best != nullptr ? best->presence : Presence::visiting;
    if (scope.id != except && scope.presence >= least) best = &scope;
  }
  return best;
}

// The fiber that is running has a scope open, beneath the Detach of one that is parked.
void Mutator::regain_ownership_slow() noexcept {
  Scope* best = strongest_scope();
  if (best == nullptr) return;
  scopes_.make_newest(best);
  follow_scopes();
  if (!may_destroy()) reenter();
}

void Mutator::reenter() noexcept {
  leave(State::waiting, Absence::brief);
  enter();
}

void Mutator::sit_out(ThreadEvent::Kind why) noexcept {
  const ThreadEventScope event(why);
  beside_pauses([] {});
}

// A thread in a critical section or a collection runs on, since a death may need it to.
bool Mutator::is_held_at_safepoints() const noexcept {
  return safepoint_hold.applies_to(this) && presence_ == Presence::attached && !open_deaths.any() &&
         containers_in_flux == 0 && !sections.any() && !collecting;
}

void Mutator::answer_stop() noexcept {
  if (world.is_stopping()) sit_out(ThreadEvent::Kind::paused);
  if (!is_held_at_safepoints()) return;
  const ThreadEventScope event(ThreadEvent::Kind::paused);
  beside_pauses([] { safepoint_hold.await_end(); });
}

void Mutator::beside_pauses(absl::FunctionRef<void()> errand) noexcept {
  leave(State::waiting, Absence::brief);
  errand();
  enter(/*report_waits=*/false);
}

void Mutator::answer_yield() noexcept {
  if ((requests.load() & kYieldLock) == 0) return;
  requests.fetch_and(~std::uint32_t{kYieldLock});
  if (has_single_lock()) sit_out(ThreadEvent::Kind::lock_wait);
}

bool Mutator::step_out() noexcept {
  if (!is_awaited_by_pauses()) return false;
  while (state_ == State::owning && own_.has_queued()) {
    leave_to_others(*this, own_.merge_queue(kMergedAtOnce));
    answer_stop();
  }
  leave(State::waiting, Absence::open_ended);
  return true;
}

void Mutator::step_in() noexcept { enter(); }

// `containers_in_flux` stays: the child has those containers as they were.
void Mutator::forget_thread() noexcept {
  if (unfinished_shift.finish != nullptr) unfinished_shift.finish(unfinished_shift);
  unfinished_shift = {};
  release_own_owner();
  heaps.forget_in_child();
  forget_growth();
  scopes_.clear();
  state_ = State::outside;
  presence_ = Presence::outside;
  no_collect_depth = once_depth = deferred = 0;
  forget_host_code();
}

void Mutator::forget_growth() noexcept {
  least_net_bytes = ledger.net_bytes();
  growth.store(0, relaxed);
}

void Mutator::forget_host_code() noexcept {
  collecting = is_helper = false;
  host_code_scopes_ = 0;
  open_deaths.forget();
  cascade = {};
  outlasted_patience.store(0, relaxed);
  cache.keeps_order = false;
}

HostCodeScope::HostCodeScope(Mutator& self) noexcept : self_(self) {
  ++self.host_code_scopes_;
  self.regain_ownership();
  shares_scope_ = self.presence() != Presence::outside;
  scope_ = self.open_scope(std::max(self.presence(), Presence::visiting));
}

HostCodeScope::~HostCodeScope() {
  --self_.host_code_scopes_;
  // If this is the last to share it, it was another fiber's, and the caller's own lies beneath.
  const Mutator::Scope* shared = shares_scope_ ? self_.scopes_.find(scope_) : nullptr;
  const Mutator::Scope* own =
      shared != nullptr && shared->count == 1 ? self_.strongest_scope(scope_) : nullptr;
  self_.close_scope(scope_, own != nullptr ? own->id : 0);
}

}  // namespace ftgc::detail
