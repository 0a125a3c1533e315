#include "gc/collect/backend.h"

#include <absl/cleanup/cleanup.h>

#include <new>
#include <utility>

#include "alloc/assertion.h"
#include "gc/collect/collection_lock.h"
#include "gc/report/reporter.h"

namespace ftgc::detail {

namespace {

// A few times what a thread may make between two calls of `work`, so that it frees more than it
// makes.
constexpr std::size_t kPostponedAtOnce = 4 * kObjectsBetweenPosts;

}  // namespace

bool Backend::is_collection_due() const noexcept {
  return accounts.objects(Space::young) >= young_limit() || accounts.bytes() >= heap_goal();
}

std::size_t Backend::young_limit() const noexcept { return settings().thresholds().young; }

pacer::Goals Backend::goals() const noexcept {
  const Options& options = settings().options;
  return {.growth_percent = options.heap_growth_percent,
          .soft_limit = options.soft_heap_limit,
          .least_allowance = std::size_t{8} << 20U};
}

std::size_t Backend::heap_goal() const noexcept {
  return pacer::heap_goal(accounts.live_bytes(), goals());
}

bool Backend::wants_work() const noexcept {
  return has_postponed() || services_.later_drops.any() || is_collection_due();
}

void Backend::work(Mutator& self) noexcept {
  if (const CollectionLock lock(self, CollectionLock::kAttempt); lock) {
    if (has_postponed()) {
      const ThreadEventScope event(ThreadEvent::Kind::destroy);
      destroy_postponed(self, kPostponedAtOnce * urgency());
    }
    services_.later_drops.drop_some(self, kPostponedAtOnce * urgency());
    accounts.post(self.ledger);
    if (is_collection_due()) collect_due(self);
    return;
  }
  // Another thread is collecting. This one goes on, unless it is making garbage faster than that
  // one can destroy it; then it waits for as long as that one is getting somewhere. It does not
  // wait for the next one too, or it might wait for ever.
  const std::uint64_t ended = CollectionLock::count_ended();
  while (urgency() > 1 && await_collection_briefly() && CollectionLock::count_ended() == ended &&
         !collector_seems_blocked()) {
  }
}

std::size_t Backend::urgency() const noexcept {
  const std::size_t excused = excused_bytes();
  return pacer::urgency(accounts.bytes(), accounts.live_bytes() + excused, heap_goal() + excused);
}

bool Backend::await_collection_briefly() const noexcept {
  return CollectionLock::await_end(std::chrono::microseconds(250) *
                                   std::min<std::size_t>(urgency(), 64));
}

bool Backend::collector_seems_blocked() const noexcept {
  return CollectionLock::has_stalled_for(std::chrono::microseconds(500) * urgency());
}

std::array<std::size_t, 3> Backend::counts() const noexcept {
  return {accounts.objects(Space::young), 0, 0};
}

void Backend::add_postponed(std::list<Reclaimer> one) noexcept {
  const std::lock_guard lock(postponed_lock_);
  postponed_.splice(postponed_.end(), one);
  has_postponed_.store(true, relaxed);
}

void Backend::postpone(Mutator& self, Garbage&& garbage) {
  std::list<Reclaimer> one;
  one.emplace_back(self, std::move(garbage), &services_.finalizers);
  add_postponed(std::move(one));
}

void Backend::reclaim(Mutator& self, Reclaimer& reclaimer, std::size_t budget) noexcept {
  reclaimer.advance(self, budget);
  if (reclaimer.done()) return;
  try {
    std::list<Reclaimer> one;
    one.push_back(std::move(reclaimer));
    add_postponed(std::move(one));
  } catch (const std::bad_alloc&) {
    reclaimer.advance(self, SIZE_MAX);  // NOLINT(bugprone-use-after-move): it was not moved
  }
}

std::size_t Backend::destroy_postponed(Mutator& self, std::size_t budget) noexcept {
  FTGC_ASSERT(self.has_collection_lock(), "with the collection lock");
  std::size_t spent = 0;
  while (spent < budget && has_postponed()) {
    std::unique_lock lock(postponed_lock_);
    Reclaimer& oldest = postponed_.front();
    lock.unlock();
    spent += oldest.advance(self, budget - spent);
    if (!oldest.done()) continue;
    std::list<Reclaimer> finished;
    lock.lock();
    finished.splice(finished.end(), postponed_, postponed_.begin());
    has_postponed_.store(!postponed_.empty(), relaxed);
    lock.unlock();
  }
  return spent;
}

CollectResult Backend::step(Mutator& self) noexcept {
  if (!has_postponed()) return take_step(self);
  const ThreadEventScope event(ThreadEvent::Kind::destroy);
  destroy_postponed(self, 4 * kPostponedAtOnce);
  return {.status = CollectResult::Status::more};
}

bool Backend::spare_if_watched(std::vector<Header*> targets, CollectionState& state) {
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

void Backend::reset_in_child(bool lock_was_lost) noexcept {
  // That thread may have been inside a destructor. Its garbage stays, condemned, in the child.
  if (!lock_was_lost) return;
  services_.later_drops.forget_sweep();
  for (Reclaimer& reclaimer : postponed_) reclaimer.abandon();
  postponed_.clear();
  has_postponed_.store(false, relaxed);
}

}  // namespace ftgc::detail
