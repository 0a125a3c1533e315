#include "gc/control/collector.h"

#include <ftgc/detail/counting.h>

#include <algorithm>
#include <new>
#include <utility>

#include "gc/collect/collection_lock.h"
#include "gc/control/stalls.h"
#include "gc/mutator/merging.h"
#include "gc/mutator/safepoint.h"
#include "gc/mutator/trim.h"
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
  self.answer_yield();
  serve_merge_requests(self);
  {
    const CollectionLock lock(self, CollectionLock::kWait);
    if (has_backend() && stage_.load() != Stage::abandoned) result = work();
  }
  serve_merge_requests(self);
  return result;
}

void Collector::finish_slices(Mutator& self) noexcept {
  Budget unlimited;
  backend_->destroy_postponed(self, unlimited);
  later_drops.drop_all(self);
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

CollectResult Collector::collect(Mutator& self, int generation, Reason reason) noexcept {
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

CollectResult Collector::step(Mutator& self) noexcept {
  return with_lock(self, [&] {
    Budget budget(pacer::step_slice(settings.options.pause_goal));
    later_drops.drop_some(self, budget);
    accounts.post(self.ledger);
    if (budget.is_spent()) return CollectResult{.status = Status::more};
    return backend_->judge_pass(backend_->step(self));
  });
}

// The sweep of drop_later has met an object that this thread owns, so this thread does a slice. Any
// other would have to wait for this one's safepoint at each such object.
void Collector::go_on_with_handed_back(Mutator& self) noexcept {
  if (!std::exchange(self.cascade.has_handed_back, false) || !self.may_run_others_code()) return;
  const CollectionLock lock(self, CollectionLock::kAttempt);
  if (!lock || stage_.load() != Stage::open) return;
  Budget budget({settings.options.pause_goal, pacer::kObjectsInTurn / 2});
  later_drops.drop_some(self, budget);
}

bool Collector::is_timer_due(const Mutator& self, Clock::time_point now) const noexcept {
  return has_backend() && backend_->pacing().is_timer_due(now) && settings.is_automatic() &&
         (accounts.collectable_objects() != 0 || self.ledger.objects[index_of(Space::young)] > 0);
}

pacer::Action Collector::collect_if_due(Mutator& self) noexcept {
  if (self.presence() != Presence::attached) return {};
  go_on_with_handed_back(self);
  if (!settings.is_automatic()) return {};
  backend_->wake_background(self);
  if (!settings.is_automatic()) return {};
  const pacer::Action action = backend_->next_action();
  const bool must_finalize =
      finalizer_thread.load() == &self &&
      (finalizers.is_awaited() || finalizers.bytes() > finalizer_allowance(*backend_));
  if (!must_finalize && !action.asks_anything()) return action;
  const std::shared_ptr<Backend> backend = backend_;  // it may wait, and a shutdown go by
  const bool may_act = self.may_run_others_code();
  if (may_act) {
    must_finalize ? void(finalizers.run(self)) : backend->act(self, action);
  } else {
    self.defer(kCollect);
  }
  if (backend != backend_) return {};
  report_if_stalled(self, *backend);
  // A thread that may not act gains nothing by asking again soon.
  return may_act ? backend->next_action() : pacer::Action();
}

void Collector::help_with_pause(Mutator& self) noexcept {
  if (world.is_stopping() && self.presence() == Presence::attached && has_backend() &&
      settings.is_automatic() && self.may_run_others_code()) {
    backend_->offer_help(self);
  }
}

void Collector::at_safepoint(Mutator& self) noexcept {
  help_with_pause(self);
  if (!answer_requests(self)) return;
  accounts.post(self.ledger);
  collect_if_due(self);
}

void Collector::drop_later(Mutator& self, Header* object) noexcept {
  try {
    // The shutdown's last pause comes after this, and then it empties the list.
    if (stage_.load() == Stage::open) {
      later_drops.add(self, object);
      backend_->wake_background(self);
      return;
    }
  } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch): it is dropped now instead
  }
  drop(object);
}

}  // namespace ftgc::detail
