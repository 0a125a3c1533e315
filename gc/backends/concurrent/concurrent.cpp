// The pieces of work. concurrent_pacing.cpp decides who does them, and when.
#include "gc/backends/concurrent/concurrent.h"

#include <algorithm>
#include <mutex>
#include <utility>

#include "alloc/assertion.h"
#include "alloc/test_hooks.h"
#include "gc/report/reporter.h"
#include "gc/trace/exact_test.h"
#include "gc/trace/map_set.h"
#include "threads/wait_scope.h"

namespace ftgc::detail {
namespace {

constexpr std::size_t kReadingSlice = 8192;
// Work that no thread can assist in counts for more. Threads that are held to the pass's pace then
// allocate during that, and assist during the rest.
constexpr std::size_t kUnassistedWeight = 2;

}  // namespace

void ConcurrentBackend::begin_pass() {
  FTGC_ASSERT(world.is_stopped(), "in a pause");
  FTGC_ASSERT(pass_ == nullptr, "one pass at a time");
  pass_ = std::make_unique<OldPass>(*this, batch_size_);
  if (stepping_) pass_->prefer_batches();
  old_at_start_ = accounts.collectable_objects();
  work_done_.store(0, relaxed);
  work_expected_.store(
      static_cast<std::size_t>(work_per_object_ * static_cast<double>(old_at_start_)), relaxed);
  has_freed_.store(false, relaxed);
  has_found_garbage_ = false;
  heap_at_start_.store(accounts.bytes(), relaxed);
  largest_block_before_pass_.store(accounts.take_largest_block(), relaxed);
  young_since_pass_.store(0, relaxed);
  rounds_.forget_misses();
  stage_.store(Stage::reading);
}

// In a pause.
void ConcurrentBackend::drop_pass() noexcept {
  FTGC_ASSERT(world.is_stopped(), "in a pause");
  pass_ = nullptr;
  largest_block_before_pass_.store(0, relaxed);
  accounts.take_largest_block();
  stage_.store(Stage::idle);
}

void ConcurrentBackend::finish_pass() noexcept {
  std::unique_ptr<OldPass> pass = std::move(pass_);
  largest_block_before_pass_.store(0, relaxed);
  stage_.store(Stage::idle);
  if (pass->ran_out_of_memory()) {
    // Or else the next one would start at once, and fail in the same way.
    accounts.set_live_bytes(accounts.bytes());
    reporter().report(Diagnostic::Kind::out_of_memory,
                      [] { return "a scan gave up for lack of memory"; });
    return;
  }
  services().statistics.update([](Stats& stats) { ++stats.scans; });
  work_per_object_ = static_cast<double>(work_done_.load(relaxed) + 1) /
                     static_cast<double>(std::max(old_at_start_, kReadingSlice));
  const std::size_t start = heap_at_start_.load(relaxed);
  runway_.store(pacer::next_runway(runway_.load(relaxed), peak_heap_ - start), relaxed);
  // What the pass freed had died by the time that it was tallied, so on average half way through.
  const std::size_t heap_when_tallied = start / 2 + heap_after_tally_.load(relaxed) / 2;
  const std::int64_t live = static_cast<std::int64_t>(heap_when_tallied) - bytes_freed_;
  accounts.set_live_bytes(
      std::min(static_cast<std::size_t>(std::max<std::int64_t>(live, 0)), accounts.bytes()));
}

Outcome ConcurrentBackend::test_young_alone(Mutator& self, Reason reason, std::size_t most,
                                            bool then_pass) noexcept {
  const bool bounded = most != SIZE_MAX;
  const Plan plan{CollectionEvent::Kind::young, reason, 0, bounded ? kDestroySlice : SIZE_MAX};
  const Outcome outcome = run_collection(self, *this, plan, [&](CollectionState& state) {
    if (bounded) state.edge_budget = static_cast<std::int64_t>(2 * most);
    MapSet set(MapSet::Young{most});
    rounds_.note_young_are_gone();
    // First, so that a young object's bad traverse does not hold up old garbage.
    if (then_pass) begin_pass();
    test_exactly(set, state);
  });
  rounds_.young_size().learn(outcome.work_in_pause, outcome.examined);
  return outcome;
}

CollectResult ConcurrentBackend::collect_young(Mutator& self, Reason reason,
                                               bool then_pass) noexcept {
  // A host that asks for generation 0 gets all of it, at whatever cost.
  const bool bounded = reason != Reason::requested || then_pass || stepping_;
  const std::size_t young = accounts.objects(Space::young);
  const bool skip = reason == Reason::allocation && tests_to_skip_.load(relaxed) != 0;
  const std::size_t most = skip ? 0 : bounded ? 2 * rounds_.young_size().objects() : SIZE_MAX;
  if (!skip) block_map::fault_in_scratch(kHoldsYoung);
  const auto in_pause = [&] {
    if (then_pass) begin_pass();
  };
  const Outcome outcome = reason == Reason::allocation && rounds_.can_take(young)
                              ? rounds_.test_young(self, most, in_pause)
                              : test_young_alone(self, reason, most, then_pass);
  if (reason == Reason::allocation) plan_young_tests(outcome);
  young_since_pass_.fetch_add(young, relaxed);
  if (then_pass) {
    peak_heap_ = std::min(heap_at_start_.load(relaxed), accounts.bytes());
    heap_at_start_.store(peak_heap_, relaxed);
    heap_after_tally_.store(peak_heap_, relaxed);
    bytes_freed_ = 0;
  }
  return outcome.result;
}

CollectResult ConcurrentBackend::collect_all(Mutator& self, Reason reason,
                                             bool for_huge_cycle) noexcept {
  const Plan plan{CollectionEvent::Kind::full, reason, 2,
                  for_huge_cycle ? kDestroySlice : SIZE_MAX};
  const Outcome outcome = run_collection(self, *this, plan, [&](CollectionState& state) {
    drop_pass();
    rounds_.around_whole_heap([&] { test_whole_heap(state); });
    if (!for_huge_cycle) return;
    if (state.garbage_count() != 0) yield_point("scan.found_garbage");
    services().statistics.note_long_pause(state.garbage());
    services().statistics.update([&](Stats& stats) {
      ++stats.scans;
      stats.scan_collected += state.garbage_count();
    });
  });
  young_since_pass_.store(0, relaxed);
  return outcome.result;
}

CollectResult ConcurrentBackend::collect(Mutator& self, int generation, Reason reason) noexcept {
  stepping_ = false;
  return generation == 2 ? collect_all(self, reason) : collect_young(self, reason, false);
}

void ConcurrentBackend::count_work(std::size_t work) noexcept {
  if (!has_freed_.load(relaxed)) work_done_.fetch_add(work, relaxed);
}

bool ConcurrentBackend::try_read_slice() noexcept {
  const std::unique_lock lock(reading_mutex_, std::try_to_lock);
  if (!lock || stage_.load() != Stage::reading) return false;
  const std::size_t weight = pass_->can_be_assisted() ? 1 : kUnassistedWeight;
  count_work(weight * pass_->read(assists_, kReadingSlice));
  if (pass_->is_first_tally()) heap_after_tally_.store(accounts.bytes(), relaxed);
  if (pass_->need() != OldPass::Need::nothing || (pass_->awaits_sweeps() && has_postponed())) {
    stage_.store(Stage::locked);
  }
  return true;
}

bool ConcurrentBackend::try_assist() noexcept {
  if (stage_.load() != Stage::reading) return false;
  const Clock::time_point start = Clock::now();
  const bool assisted = assists_.try_assist();
  if (assisted) report_thread_event(ThreadEvent::Kind::scan, start);
  return assisted;
}

CollectResult ConcurrentBackend::go_on_with_pass(Mutator& self, Reason reason) noexcept {
  CollectResult result;
  if (pass_->need() == OldPass::Need::pause) {
    const Outcome outcome = pass_->pause(self, reason);
    next_pause_at_ = outcome.resumed + outcome.work_in_pause;
    result = outcome.result;
    has_found_garbage_ |= result.collected != 0;
    if (result.collected != 0) yield_point("scan.found_garbage");
  } else if (pass_->need() == OldPass::Need::full_collection) {
    return collect_all(self, reason, /*for_huge_cycle=*/true);
  } else if (pass_->need() == OldPass::Need::end) {
    if (pass_->ran_out_of_memory()) result.status = CollectResult::Status::failed;
    finish_pass();
    unread_types().end_pass();
    return result;
  }
  if (pass_->need() == OldPass::Need::nothing && !has_postponed()) stage_.store(Stage::reading);
  return result;
}

CollectResult ConcurrentBackend::piece_with_lock(Mutator& self, Reason reason) noexcept {
  FTGC_ASSERT(self.has_collection_lock(), "with the collection lock");
  peak_heap_ = std::max(peak_heap_, accounts.bytes());
  const std::int64_t before = self.ledger.net_bytes();
  const bool is_locked = stage_.load() == Stage::locked;
  CollectResult result;
  // Young garbage must not keep the barrier up.
  if (has_postponed() && !(is_locked && heap_mode.watching.load(relaxed))) {
    const ThreadEventScope event(ThreadEvent::Kind::destroy);
    count_work(kUnassistedWeight * destroy_postponed(self, kLargestBatch));
  } else if (is_locked) {
    result = go_on_with_pass(self, reason);
  }
  const std::int64_t freed = before - self.ledger.net_bytes();
  bytes_freed_ += freed;
  if (has_found_garbage_ && freed > 0) has_freed_.store(true, relaxed);
  return result;
}

CollectResult ConcurrentBackend::step(Mutator& self) noexcept {
  tests_to_skip_.store(0, relaxed);
  CollectResult result;
  const bool was_stepping = std::exchange(stepping_, true);
  if (!has_own_pieces_left()) {
    if (!was_stepping) result = collect_young(self, Reason::requested, /*then_pass=*/true);
  } else {
    // A young collection does not replace the piece, or a busy host's pass would never end.
    if (young_is_due()) result = collect_young(self, Reason::requested, /*then_pass=*/false);
    if (stage_.load() == Stage::reading && !has_postponed()) {
      const ThreadEventScope event(ThreadEvent::Kind::scan);
      try_read_slice();
    } else {
      const CollectResult piece = piece_with_lock(self, Reason::requested);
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

void ConcurrentBackend::stop_threads() noexcept {
  stopped_.store(true);
  background_.stop();
}

void ConcurrentBackend::reset_in_child(bool lock_was_lost) noexcept {
  Backend::reset_in_child(lock_was_lost);
  background_.forget_in_child();
  rounds_.reset_in_child();
  // That thread may have been between two parts of one task.
  if (lock_was_lost) drop_pass();
}

}  // namespace ftgc::detail
