#include "gc/control/collector.h"

#include <ftgc/detail/counting.h>

#include <algorithm>
#include <new>
#include <utility>

#include "gc/control/bound_objects.h"
#include "gc/control/stalls.h"
#include "gc/mutator/orphans.h"
#include "gc/mutator/safepoint.h"
#include "gc/mutator/trim.h"
#include "gc/reclaim/collection_lock.h"
#include "gc/support/immortal_instance.h"

namespace ftgc::detail {

using Status = CollectResult::Status;

Collector& collector() noexcept { return immortal_instance<Collector>(); }

bool Collector::admits(const void* runtime, const Mutator& self) const noexcept {
  const Stage stage = stage_.load();
  // The last collection's finalizers may still use the runtime.
  return runtime_.load() == runtime && (stage == Stage::open || stage == Stage::abandoned ||
                                        (stage == Stage::closing && self.collecting));
}

// Other threads get a little more during a shutdown, since its finalizers may need their help. A
// destructor cannot be refused, and neither can host code that the shutdown waits for.
bool Collector::lets_make(const Mutator& self) noexcept {
  return has_backend() &&
         (stage_.load() != Stage::closing || self.collecting || self.open_deaths.enclose_caller() ||
          (budgets_while_closing_.load() > 0 && budgets_while_closing_.fetch_sub(1) > 0));
}

template <class Work>
CollectResult Collector::with_lock(Mutator& self, Work work) noexcept {
  CollectResult result{.status = Status::skipped};
  if (!self.may_collect_on_request()) return result;
  const Invitation invitation(self);
  self.answer_yield();
  destroy_orphans(self);
  do_work_sent_home(self);
  {
    // A destructor that the holder runs may be joining a thread that is ending.
    const bool is_ending = this_thread_home != nullptr && this_thread_home->is_closing;
    const CollectionLock lock(
        self, is_ending ? CollectionLock::kWaitUnlessBlocked : CollectionLock::kWait);
    if (lock && has_backend() && stage_.load() != Stage::abandoned) result = work();
  }
  destroy_orphans(self);
  do_work_sent_home(self);
  return result;
}

void Collector::finish_slices(Mutator& self) noexcept {
  Budget unlimited;
  backend_->destroy_postponed(self, unlimited);
  later_drops.drop_all(self);
  do_work_sent_home(self);
}

CollectResult Collector::collect_all(Mutator& self, Reason reason) noexcept {
  CollectResult total{.status = Status::more};
  while (total.status == Status::more) {
    const CollectResult last = backend_->judge_pass(backend_->collect(self, 2, reason));
    total = {total.collected + last.collected, total.uncollectable + last.uncollectable,
             last.status};
  }
  return total;
}

CollectResult Collector::collect_now(Mutator& self, int generation, Reason reason) noexcept {
  return with_lock(self, [&] {
    finish_slices(self);
    const CollectResult result =
        generation == 2 ? collect_all(self, reason) : backend_->collect(self, generation, reason);
    later_drops.drop_all(self);
    // Whoever asks for a full collection also wants the memory back.
    if (generation == 2) trim_if_shrunk(self);
    return result;
  });
}

CollectResult Collector::collect(Mutator& self, int generation, Reason reason) noexcept {
  const auto once = [&] { return collect_now(self, generation, reason); };
  // Only a host that has asked waits long.
  return outwait_late_threads(self, once(), once, /*is_brief=*/reason != Reason::requested);
}

CollectResult Collector::step(Mutator& self) noexcept {
  const CollectResult result = with_lock(self, [&] {
    Budget budget(pacer::step_slice(settings.options.pause_goal));
    later_drops.drop_some(self, budget);
    accounts.post(self.ledger);
    if (budget.is_spent()) return CollectResult{.status = Status::more};
    return backend_->judge_pass(backend_->step(self));
  });
  // A late thread cannot be held through all the steps of another pass.
  return outwait_late_threads(self, result,
                              [&] { return collect_now(self, 2, Reason::requested); });
}

bool Collector::is_timer_due(const Mutator& self, Clock::time_point now) const noexcept {
  return has_backend() && backend_->pacing().is_timer_due(now) && settings.is_automatic() &&
         (accounts.collectable_objects() != 0 || self.ledger.objects[index_of(Space::young)] > 0);
}

// A thread of low priority could lose its core with the world stopped, so it collects only if no
// other can.
bool Collector::leaves_it_to_others(Mutator& self, Backend& backend,
                                    const pacer::Action& action) noexcept {
  const bool is_low = self.has_low_priority.load(relaxed);
  if (!self.delegates() && !is_low) return false;
  if (backend.act_by_delegate(self, action)) return true;
  bool is_any_able = false;
  world.for_each_active([&](ThreadRecord& thread) {
    if (&thread == &self || thread.has_low_priority.load(relaxed)) return;
    if (!static_cast<Mutator&>(thread).is_attached_by_host.load(relaxed)) return;
    thread.request(kCollect);
    is_any_able = true;
  });
  return is_low && is_any_able && !action.throttle.is_behind;
}

pacer::Action Collector::collect_if_due(Mutator& self) noexcept {
  if (!settings.is_automatic()) return {};
  self.has_no_wait_site = false;
  backend_->wake_background();
  const pacer::Action action = backend_->next_action();
  const bool must_finalize =
      finalizer_thread.load() == &self &&
      (finalizers.is_awaited() || finalizers.bytes() > finalizer_allowance(*backend_));
  if (!must_finalize && !action.asks_anything()) return action;

  const std::shared_ptr<Backend> backend = backend_;  // it may wait, and a shutdown go by
  bool is_seen_to = true;
  if (must_finalize && self.may_run_others_code()) {
    finalizers.run(self);
  } else if (!leaves_it_to_others(self, *backend, action)) {
    is_seen_to = self.may_run_others_code();
    is_seen_to ? backend->act(self, action) : self.defer(kCollect);
  }
  if (backend != backend_) return {};
  report_if_stalled(self, *backend);
  // A thread gains nothing by asking again soon if it may not act, or if the collector is blocked.
  const bool is_in_vain =
      !is_seen_to ||
      (self.delegates() &&
       (CollectionLock::has_stalled_for(pacer::kLongestDelegatePatience) || self.has_no_wait_site));
  return is_in_vain ? pacer::Action() : backend->next_action();
}

void Collector::help_with_pause(Mutator& self) noexcept {
  if (world.is_stopping() && has_backend() && settings.is_automatic() &&
      self.may_run_others_code() && !self.has_low_priority.load(relaxed)) {
    backend_->offer_help(self);
  }
}

void Collector::at_safepoint(Mutator& self) noexcept {
  help_with_pause(self);
  const bool must_collect = answer_requests(self);
  see_to_home(self);
  if (!must_collect) return;
  accounts.post(self.ledger);
  collect_if_due(self);
}

void Collector::drop_later(Mutator& self, Header* object) noexcept {
  try {
    // The shutdown's last pause comes after this, and then it empties the list.
    if (stage_.load() == Stage::open) {
      later_drops.add(self, object);
      // It may never come to do a slice itself.
      if (self.presence() == Presence::outside && !self.open_deaths.any())
        backend_->start_background();
      backend_->wake_background();
      return;
    }
  } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch): it is dropped now instead
  }
  drop(object);
}

}  // namespace ftgc::detail
