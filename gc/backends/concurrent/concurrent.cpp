#include "gc/backends/concurrent/concurrent.h"

#include <algorithm>
#include <mutex>
#include <utility>

#include "alloc/assertion.h"
#include "alloc/test_hooks.h"
#include "gc/backends/parallel/head_start.h"
#include "gc/reclaim/collection_lock.h"
#include "gc/report/reporter.h"
#include "gc/trace/map_set.h"
#include "gc/trace/trial_deletion.h"

namespace ftgc::detail {
namespace {

using Duty = pacer::Throttle::Duty;
using pacer::Work;

constexpr std::size_t kReadingSlice = 8192;
// Work that cannot be assisted counts double, so that the pass seems ahead during it. Threads are
// then throttled mostly while they can help.
constexpr std::size_t kUnassistedWeight = 2;

}  // namespace

bool ConcurrentBackend::has_own_pieces_left() const noexcept {
  return stage_.load() != Stage::idle || has_postponed();
}

bool ConcurrentBackend::has_pieces_left() const noexcept {
  return has_own_pieces_left() || services().later_drops.any();
}

bool ConcurrentBackend::awaits_host() const noexcept {
  return settings().options.host_threads_only && has_background() &&
         (stage_.load() == Stage::locked || has_postponed() || services().later_drops.any());
}

pacer::Measurements ConcurrentBackend::measure() const noexcept {
  pacer::Measurements now = Backend::measure();
  parallel_.measure(now);
  now.largest_block = std::max(accounts.largest_block(), largest_block_before_pass_.load(relaxed));
  now.has_background = has_background() && !awaits_host();
  now.scan = {.is_running = stage_.load() != Stage::idle,
              .has_freed = has_freed_.load(relaxed),
              .heap_at_start = heap_at_start_.load(relaxed),
              .objects_at_start = objects_at_start_.load(relaxed),
              .work_done = work_done_.load(relaxed),
              .bytes_freed =
                  static_cast<std::size_t>(std::max<std::int64_t>(bytes_freed_.load(relaxed), 0))};
  return now;
}

// The start and the end of a pass

void ConcurrentBackend::begin_pass(Reason reason) {
  FTGC_ASSERT(world.is_stopped(), "in a pause");
  FTGC_ASSERT(pass_ == nullptr, "one pass at a time");
  pass_ = std::make_unique<OldPass>(*this);
  if (reason == Reason::requested) pass_->prefer_batches();
  reason_for_pass_ = reason == Reason::requested ? Reason::allocation : reason;
  has_found_garbage_.store(false, relaxed);
  work_done_.store(0, relaxed);
  has_freed_.store(false, relaxed);
  heap_at_start_.store(accounts.bytes(), relaxed);
  objects_at_start_.store(accounts.collectable_objects(), relaxed);
  largest_block_before_pass_.store(accounts.take_largest_block(), relaxed);
  stage_.store(Stage::reading);
}

void ConcurrentBackend::drop_pass() noexcept {
  FTGC_ASSERT(world.is_stopped(), "in a pause");
  pass_ = nullptr;
  largest_block_before_pass_.store(0, relaxed);
  accounts.take_largest_block();
  stage_.store(Stage::idle);
}

void ConcurrentBackend::finish_pass() noexcept {
  const std::unique_ptr<OldPass> pass = std::move(pass_);
  if (pass->ran_out_of_memory()) {
    // Or else the next one would start at once, and fail in the same way.
    accounts.set_live_bytes(accounts.bytes());
    reporter().report(Diagnostic::Kind::out_of_memory,
                      [] { return "a scan gave up for lack of memory"; });
  } else {
    // What the pass freed had died by the time that it was read, so on average half way through.
    const std::size_t heap_when_read =
        heap_at_start_.load(relaxed) / 2 + heap_after_subtraction_.load(relaxed) / 2;
    // What its finalizers made counts as alive only up to a point, or the goal could rise without
    // end.
    const std::size_t doubtful =
        pacer::excess(reborn_ * pacer::kUsualObjectBytes, pacer::kLeastAllowance);
    const std::int64_t live = static_cast<std::int64_t>(pacer::excess(heap_when_read, doubtful)) -
                              bytes_freed_.load(relaxed);
    accounts.set_live_bytes(
        std::min(static_cast<std::size_t>(std::max<std::int64_t>(live, 0)), accounts.bytes()));
  }
  learn({.reason = reason_for_pass_,
         .before = measure(),
         .reborn = reborn_,
         .ends_pass = true,
         .peak_heap = peak_heap_});
  largest_block_before_pass_.store(0, relaxed);
  stage_.store(Stage::idle);
  if (pass->ran_out_of_memory()) return;
  services().statistics.note_pass();
  services().statistics.update([](Stats& stats) { ++stats.scans; });
}

// Collections

Outcome ConcurrentBackend::test_young_alone(Mutator& self, const pacer::Action& action,
                                            std::size_t most) noexcept {
  const bool bounded = most != SIZE_MAX;
  const Plan plan{CollectionEvent::Kind::young, action.reason, 0,
                  bounded ? pacer::long_slice(settings().options.pause_goal) : pacer::Slice()};
  Outcome outcome = run_collection(self, *this, plan, [&](CollectionState& state) {
    if (bounded) state.edge_budget = static_cast<std::int64_t>(2 * most);
    MapSet set(MapSet::Young{most});
    parallel_.note_young_are_gone();
    // First, so that a young object's bad traverse does not hold up old garbage.
    if (action.work == Work::start_pass) begin_pass(action.reason);
    run_trial_deletion(set, state);
  });
  outcome.report.parallel.most_by_one = outcome.report.examined;
  return outcome;
}

CollectResult ConcurrentBackend::collect_young(Mutator& self,
                                               const pacer::Action& action) noexcept {
  const bool starts_pass = action.work == Work::start_pass;
  const bool bounded = action.young_in_pause != SIZE_MAX;
  const std::size_t most = action.skips_test ? 0 : bounded ? 2 * action.young_in_pause : SIZE_MAX;
  if (!action.skips_test) block_map::fault_in_scratch(kHoldsYoung);
  const auto in_pause = [&] {
    if (starts_pass) begin_pass(action.reason);
  };
  Outcome outcome = bounded && action.reason != Reason::requested && !action.has_backlog
                        ? parallel_.test_young(self, action, most, in_pause)
                        : test_young_alone(self, action, most);
  if (starts_pass) {
    peak_heap_ = std::min(heap_at_start_.load(relaxed), accounts.bytes());
    heap_at_start_.store(peak_heap_, relaxed);
    heap_after_subtraction_.store(peak_heap_, relaxed);
    bytes_freed_.store(0, relaxed);
    reborn_ = 0;
  }
  outcome.report.work = action.work;
  learn(outcome.report);
  return outcome.result;
}

CollectResult ConcurrentBackend::collect_all(Mutator& self, Reason reason,
                                             std::optional<pacer::Slice> slice) noexcept {
  const Plan plan{CollectionEvent::Kind::full, reason, 2, slice.value_or(pacer::Slice())};
  return collect_once(self, *this, plan, [&](CollectionState& state) {
    drop_pass();
    parallel_.around_whole_heap([&] { test_whole_heap(state); });
    if (!slice) return;
    if (state.garbage_count() != 0) yield_point("scan.found_garbage");
    services().statistics.note_long_pause(state.garbage());
    services().statistics.update([&](Stats& stats) {
      ++stats.scans;
      stats.scan_collected += state.garbage_count();
    });
  });
}

// Whoever asks for generation 0 gets all of it, at whatever cost.
CollectResult ConcurrentBackend::collect(Mutator& self, int generation, Reason reason) noexcept {
  stepping_ = false;
  if (generation == 2) return collect_all(self, reason);
  return collect_young(self, {.work = Work::young, .reason = reason, .young_in_pause = SIZE_MAX});
}

void ConcurrentBackend::prepare_to_collect(const pacer::Action& action) noexcept {
  if (action.most_head_start != Clock::duration::zero())
    head_start::give_back(action.most_head_start);
}

void ConcurrentBackend::carry_out(Mutator& self, const pacer::Action& action) noexcept {
  if (action.work == Work::young || action.work == Work::start_pass) collect_young(self, action);
  pacer::Action next = action;
  for (int done = 0; done < pacer::kRootCollectionsInARow && next.work == Work::candidate_roots;
       ++done) {
    parallel_.test_candidate_roots(self, next);
    next = next_action();
  }
}

// The pieces of a pass

void ConcurrentBackend::count_work(std::size_t work) noexcept {
  if (!has_freed_.load(relaxed)) work_done_.fetch_add(work, relaxed);
}

void ConcurrentBackend::count_freed(std::int64_t bytes) noexcept {
  bytes_freed_.fetch_add(bytes, relaxed);
  if (bytes > 0 && has_found_garbage_.load(relaxed)) has_freed_.store(true, relaxed);
}

bool ConcurrentBackend::try_read_slice() noexcept {
  const std::unique_lock lock(reading_mutex_, std::try_to_lock);
  if (!lock || stage_.load() != Stage::reading) return false;
  const std::size_t weight = pass_->can_be_assisted() ? 1 : kUnassistedWeight;
  count_work(weight * pass_->read(assists_, kReadingSlice));
  if (pass_->is_first_subtraction()) heap_after_subtraction_.store(accounts.bytes(), relaxed);
  if (pass_->need() != OldPass::Need::nothing || (pass_->awaits_sweeps() && has_postponed())) {
    stage_.store(Stage::locked);
  }
  return true;
}

bool ConcurrentBackend::try_sweep(Mutator& self, Budget& budget) noexcept {
  const std::int64_t bytes_before = self.ledger.net_bytes();
  const std::size_t spent_before = budget.spent();
  if (!try_help_sweep(self, budget)) return false;
  count_work(budget.spent() - spent_before);
  count_freed(bytes_before - self.ledger.net_bytes());
  return true;
}

bool ConcurrentBackend::try_assist() noexcept {
  if (stage_.load() != Stage::reading) return false;
  const Clock::time_point start = Clock::now();
  const bool assisted = assists_.try_assist();
  if (assisted) report_thread_event(ThreadEvent::Kind::scan, start);
  return assisted;
}

CollectResult ConcurrentBackend::go_on_with_pass(Mutator& self, Reason reason,
                                                 pacer::Slice slice) noexcept {
  CollectResult result;
  if (pass_->need() == OldPass::Need::pause) {
    const Outcome outcome = pass_->pause(self, reason, slice);
    learn(outcome.report);
    result = outcome.result;
    if (result.collected != 0) {
      has_found_garbage_.store(true, relaxed);
      yield_point("scan.found_garbage");
    }
  } else if (pass_->need() == OldPass::Need::full_collection) {
    return collect_all(self, reason, slice);
  } else if (pass_->need() == OldPass::Need::end) {
    if (pass_->ran_out_of_memory()) result.status = CollectResult::Status::failed;
    finish_pass();
    return result;
  }
  if (pass_->need() == OldPass::Need::nothing && !has_postponed()) stage_.store(Stage::reading);
  return result;
}

CollectResult ConcurrentBackend::piece_with_lock(Mutator& self, Reason reason,
                                                 Budget& budget) noexcept {
  FTGC_ASSERT(self.has_collection_lock(), "with the collection lock");
  peak_heap_ = std::max(peak_heap_, accounts.bytes());
  const std::int64_t before = self.ledger.net_bytes();
  const std::int64_t young_before = self.ledger.net_young();
  const bool is_locked = stage_.load() == Stage::locked;
  CollectResult result;
  // A validation that is ready to be confirmed goes first, since its barrier slows all counting.
  const bool confirms =
      is_locked && heap_mode.watching.load(relaxed) && pass_->need() == OldPass::Need::pause;
  if (has_postponed() && !confirms) {
    const ThreadEventScope event(ThreadEvent::Kind::destroy);
    const std::size_t spent_before = budget.spent();
    const std::size_t weight = is_sweep_shared() ? 1 : kUnassistedWeight;
    destroy_postponed(self, budget);
    count_work(weight * (budget.spent() - spent_before));
  } else if (is_locked) {
    result = go_on_with_pass(self, reason, budget.rest());
    budget.spend(result.collected);
  }
  count_freed(before - self.ledger.net_bytes());
  reborn_ +=
      static_cast<std::size_t>(std::max<std::int64_t>(self.ledger.net_young() - young_before, 0));
  trim_after_timed_pass(self);
  return result;
}

bool ConcurrentBackend::try_own_piece(Mutator& self, Budget& budget) noexcept {
  if (!has_own_pieces_left() || is_stopped()) return false;
  if (stage_.load() == Stage::reading && !has_postponed()) {
    const Clock::time_point start = Clock::now();
    const bool scanned = try_read_slice();
    if (scanned) report_thread_event(ThreadEvent::Kind::scan, start);
    return scanned;
  }
  const CollectionLock lock(self, CollectionLock::kAttempt);
  if (!lock || !has_own_pieces_left()) return false;
  // Young objects must not pile up while batches follow one another.
  const pacer::Action action = next_action();
  carry_out(self, action);
  if (!action.may_pause_again && !has_postponed()) return false;
  const std::size_t spent_before = budget.spent();
  piece_with_lock(self, reason_for_pass_, budget);
  // Other threads may have in hand all the parts that the rest is waiting for.
  return budget.spent() != spent_before || !is_sweep_shared();
}

bool ConcurrentBackend::try_piece(Mutator& self, Duty duty, Budget& budget) noexcept {
  const bool has_worked =
      (duty == Duty::work && try_own_piece(self, budget)) ||
      (duty != Duty::wait && !self.is_background && (try_sweep(self, budget) || try_assist()));
  // With host_threads_only it sleeps until such a piece is done.
  if (has_worked && !is_stopped()) wake_background();
  return has_worked;
}

CollectResult ConcurrentBackend::step(Mutator& self) noexcept {
  pacer::Action action = next_action();
  action.reason = Reason::requested;
  action.skips_test = false;
  CollectResult result;
  const bool was_stepping = std::exchange(stepping_, true);
  if (!has_own_pieces_left()) {
    action.work = Work::start_pass;
    if (!was_stepping) result = collect_young(self, action);
  } else {
    // A young collection does not replace the piece, or a busy host's pass would never end.
    if (action.work == Work::young) result = collect_young(self, action);
    if (stage_.load() == Stage::reading && !has_postponed()) {
      const ThreadEventScope event(ThreadEvent::Kind::scan);
      try_read_slice();
    } else {
      Budget budget(pacer::step_slice(settings().options.pause_goal));
      const CollectResult piece = piece_with_lock(self, Reason::requested, budget);
      result = {result.collected + piece.collected, result.uncollectable + piece.uncollectable,
                std::max(result.status, piece.status)};
    }
  }
  stepping_ = has_own_pieces_left();
  if (stepping_ && result.status == CollectResult::Status::done) {
    result.status = CollectResult::Status::more;
  }
  return result;
}

// The start and the end of the runtime

void ConcurrentBackend::start() noexcept {
  Backend::start();
  parallel_.start();
  works_in_background_.store(settings().options.background_thread, relaxed);
}

void ConcurrentBackend::reset_in_child(bool lock_was_lost) noexcept {
  Backend::reset_in_child(lock_was_lost);

  parallel_.reset_in_child();
  // That thread may have been between two parts of one task.
  if (lock_was_lost) drop_pass();
}

}  // namespace ftgc::detail
