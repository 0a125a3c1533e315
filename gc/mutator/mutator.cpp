#include "gc/mutator/mutator.h"

#include <ftgc/detail/shared_slot.h>
#include "gc/heap/marks.h"

#include "gc/mutator/registry.h"
#include "gc/mutator/retire.h"
#include "gc/report/reporter.h"
#include "threads/single_lock.h"

FTGC_THREAD_LOCAL std::uintptr_t ftgc_detail_owner_id = ftgc::detail::kNobody;

namespace ftgc::detail {

FTGC_THREAD_LOCAL bool is_traversing = false;
FTGC_THREAD_LOCAL LocalHeap* this_thread_heap = nullptr;

void Mutator::copy_heap_mode() noexcept {
  epoch = heap_mode.epoch.load(relaxed);
  unlinked_epoch = uses_lists() ? UINTPTR_MAX : epoch;
  tags = block_map::tables;  // NOLINT(*-slicing)
  // Acquire pairs with the release by which a scan says that it has read its last object.
  scanned_space = heap_mode.scanning.load(acquire) ? index_of(Space::old) : kSpaces;
}

void Mutator::take_ownership(Owner& owner) noexcept {
  owner.hold(*this);
  owner_ = &owner;
  ftgc_detail_owner_id = owner.id();
  if (!orphans.empty()) request(kMerge);
}

void Mutator::enter(bool report_waits) noexcept {
  const bool attached = presence_ == Presence::attached;
  bool single = false;
  Clock::time_point awaited_lock = kNever;
  Clock::time_point paused = kNever;
  for (;;) {
    single = heap_mode.single_lock.load(relaxed);
    has_single_lock_ = single && (attached || death_depth != 0);
    if (has_single_lock_) awaited_lock = single_lock.lock(*this);
    paused = world.enter(*this, attached ? ThreadState::attached : ThreadState::visiting);
    if (single == heap_mode.single_lock.load(relaxed)) break;
    world.leave(*this);  // a new runtime has changed the rules
    if (has_single_lock_) single_lock.unlock();
  }
  entered_ = true;
  copy_heap_mode();
  qsbr.go_online(*this);
  if (!single || has_single_lock_) take_ownership(single ? single_owner : own_);
  if (!report_waits) return;
  if (awaited_lock != kNever) {
    report_thread_event(ThreadEvent::Kind::lock_wait, awaited_lock);
  } else if (paused != kNever) {
    report_thread_event(ThreadEvent::Kind::paused, paused);
  }
}

void Mutator::leave() noexcept {
  if (owner_ != nullptr) {
    ftgc_detail_owner_id = kNobody;
    leave_to_others(*this, std::exchange(owner_, nullptr)->release(*this));
  }
  Qsbr::go_offline(*this);
  reclaim_retired(*this);
  accounts.post(ledger);
  entered_ = false;
  world.leave(*this);
  if (std::exchange(has_single_lock_, false)) single_lock.unlock();
}

// A guest pushes an orphan and then tries the lock; a holder unlocks and then looks for orphans. So
// an orphan never waits while the lock is free, unless every thread is blocked in the runtime.
void Mutator::depart() noexcept {
  presence_ = Presence::visiting;
  for (;;) {
    bool served = may_destroy();
    if (!served && may_run_others_code() && !orphans.empty() && single_lock.try_lock(*this)) {
      has_single_lock_ = true;
      take_ownership(single_owner);
      served = true;
    }
    serve_merge_requests(*this);
    if (may_run_others_code()) owes_merge = false;
    // All of them can take milliseconds, which a pause must not wait for.
    while (!world.is_stopping() && cache.share_batch()) {
    }
    heaps.forget_if_thread_is_ending();
    leave();
    if (!served || !may_run_others_code() || orphans.empty()) return;
    enter();
  }
}

Presence Mutator::set_presence(Presence presence) noexcept {
  const Presence before = presence_;
  if (presence == before) return before;
  if (presence == Presence::outside) depart();
  presence_ = presence;
  ledger.byte_budget = Ledger::kNoBudget;
  if (before == Presence::outside) {
    enter();
  } else if (presence != Presence::outside) {
    reenter();
  }
  return before;
}

void Mutator::leave_quietly() noexcept {
  ++no_collect_depth;
  set_presence(Presence::outside);
  --no_collect_depth;
}

void Mutator::reenter() noexcept {
  leave();
  enter();
}

void Mutator::sit_out(ThreadEvent::Kind why) noexcept {
  const ThreadEventScope event(why);
  leave();
  enter(/*report_waits=*/false);
}

bool Mutator::step_out() noexcept {
  if (!entered_ || is_traversing) return false;
  leave();
  return true;
}

void Mutator::step_in() noexcept { enter(); }

void Mutator::forget_thread() noexcept {
  heaps.forget();
  presence_ = Presence::outside;
  has_single_lock_ = collecting = false;
  death_depth = no_collect_depth = locked_depth = deferred = 0;
  dying = {};
  sections = nullptr;
}

bool Visit::begin() noexcept {
  if (is_traversing) return false;
  Mutator& self = register_this_thread();
  if (self.presence() != Presence::outside) return false;
  self.set_presence(Presence::visiting);
  return true;
}

// A host may hold any lock around a mere read, so that must run no finalizer.
void Visit::end() noexcept {
  Mutator& self = Mutator::current();
  self.owes_merge ? void(self.set_presence(Presence::outside)) : self.leave_quietly();
}

}  // namespace ftgc::detail
