#include "gc/collect/backend.h"

#include <absl/cleanup/cleanup.h>

#include <new>
#include <utility>

#include "alloc/assertion.h"
#include "gc/heap/object_vector.h"
#include "gc/report/reporter.h"

namespace ftgc::detail {

void Backend::add_postponed(std::list<Reclaimer> one) noexcept {
  const std::lock_guard lock(postponed_lock_);
  postponed_.splice(postponed_.end(), one);
  has_postponed_.store(true, relaxed);
}

void Backend::postpone(Mutator& self, Garbage&& garbage) {
  std::list<Reclaimer> one;
  one.emplace_back(self, std::move(garbage), &services_.finalizers, &shared_sweep_);
  add_postponed(std::move(one));
}

bool Backend::reclaim(Mutator& self, Reclaimer& reclaimer, pacer::Slice slice) noexcept {
  Budget budget(slice);
  reclaimer.advance(self, budget);
  if (reclaimer.done()) return true;
  try {
    std::list<Reclaimer> one;
    one.push_back(std::move(reclaimer));
    add_postponed(std::move(one));
  } catch (const std::bad_alloc&) {
    Budget unlimited;
    reclaimer.advance(self, unlimited);  // NOLINT(bugprone-use-after-move): it was not moved
  }
  return false;
}

void Backend::destroy_postponed(Mutator& self, Budget& budget) noexcept {
  FTGC_ASSERT(self.has_collection_lock(), "with the collection lock");
  for (;;) {
    if (shared_sweep_.any()) shared_sweep_.advance(self, budget);
    if (budget.is_spent() || !has_postponed_.load(relaxed)) return;
    std::unique_lock lock(postponed_lock_);
    Reclaimer& oldest = postponed_.front();
    lock.unlock();
    oldest.advance(self, budget);
    if (!oldest.done()) continue;
    std::list<Reclaimer> finished;
    lock.lock();
    finished.splice(finished.end(), postponed_, postponed_.begin());
    has_postponed_.store(!postponed_.empty(), relaxed);
    lock.unlock();
  }
}

bool Backend::try_help_sweep(Mutator& self, Budget& budget) noexcept {
  if (!shared_sweep_.any() || !HelperPermit::try_grant_one()) return false;
  const HelperPermit permit(self);
  const Clock::time_point start = Clock::now();
  const bool has_helped = shared_sweep_.advance(self, budget);
  if (has_helped) report_thread_event(ThreadEvent::Kind::destroy, start);
  return has_helped;
}

CollectResult Backend::step(Mutator& self) noexcept {
  if (!has_postponed()) return take_step(self);
  const ThreadEventScope event(ThreadEvent::Kind::destroy);
  Budget budget(pacer::step_slice(settings().options.pause_goal));
  destroy_postponed(self, budget);
  return {.status = CollectResult::Status::more};
}

bool Backend::spare_if_watched(ObjectVector targets, CollectionState& state) {
  FTGC_ASSERT(world.is_stopped(), "in a pause");
  std::erase_if(targets, [](const Header* target) {
    return space_of(target) != Space::condemned || !may_have_uncondemned_watcher(target);
  });
  if (targets.empty()) return false;
  state.objects.resize(std::exchange(state.dead, 0));
  const std::size_t examined = state.examined;
  PhaseLog* log = std::exchange(state.log, nullptr);
  // To the test, that is a reference from outside.
  const auto add_to_counts = [&targets](std::int64_t change) {
    for (Header* object : targets) object->ob_ref_shared.fetch_add(change * kSharedOne, relaxed);
  };
  add_to_counts(1);
  const absl::Cleanup undo = [&] { add_to_counts(-1); };
  retest(state);
  state.examined = examined;
  state.log = log;
  return true;
}

void Backend::start() noexcept {
  pacing_.publish();
  delegate.store(this, relaxed);
}

void Backend::stop() noexcept {
  is_stopped_.store(true);
  background_.stop();
}

void Backend::reset_in_child(bool lock_was_lost) noexcept {
  background_.forget_in_child();
  works_in_background_.store(false, relaxed);
  // That thread may have been inside a destructor. Its garbage stays, condemned, in the child.
  if (!lock_was_lost) return;
  services_.later_drops.forget_sweep();
  for (Reclaimer& reclaimer : postponed_) reclaimer.abandon();
  postponed_.clear();
  has_postponed_.store(false, relaxed);
}

}  // namespace ftgc::detail
