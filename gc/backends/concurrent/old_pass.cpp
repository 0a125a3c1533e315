#include "gc/backends/concurrent/old_pass.h"

#include <algorithm>
#include <new>
#include <utility>

#include "alloc/assertion.h"
#include "alloc/test_hooks.h"
#include "gc/audit/verify.h"
#include "gc/heap/object_vector.h"
#include "gc/trace/trial_deletion.h"
#include "gc/trace/vector_set.h"

namespace ftgc::detail {
namespace {

using Kind = CollectionEvent::Kind;
using pacer::kLargestBatch;

// A custom-traced component this large is tested only if it is guessed twice. A scan can take a
// large live graph for dead when the only handle to it moves, and that would cost a long pause.
constexpr std::size_t kHugeComponent = kLargestBatch;
// From this share of the heap, the whole costs less to test, since it needs no list.
constexpr std::size_t kShareForWholeHeap = 6;
constexpr std::size_t kObjectsInStep = 256;
// A host that keeps reviving a dead cycle for a moment, as by a weak reference, spoils every
// validation.
constexpr int kMostRevivals = 2;

// Such flags need a list of the garbage, which only trial deletion makes.
bool needs_each_object(Debug debug) noexcept {
  return debug.collectable || debug.uncollectable || debug.save_all;
}

}  // namespace

Outcome test_batch(Mutator& self, Backend& backend, std::span<Header* const> guesses, Reason reason,
                   pacer::Slice slice, std::int64_t edge_budget) noexcept {
  const Plan plan{Kind::batch, reason, 1, slice};
  return run_collection(self, backend, plan, [&](CollectionState& state) {
    state.objects.reserve(guesses.size());
    state.edge_budget = edge_budget;
    VectorSet<MapMarks> set(state, Space::old);
    for (Header* guess : guesses) {
      if (!is_old_object(guess)) continue;
      set.add(guess);
      prefetch_storage_of(guess);
    }
    run_trial_deletion(set, state);
    if (edge_budget == INT64_MAX) backend.services().statistics.note_long_pause(state.objects);
  });
}

OldPass::OldPass(Backend& backend)
    : backend_(backend), scan_(std::make_unique<Scan>(Scan::Scope::all)) {
  heap_mode.scanning.store(true, relaxed);
}

OldPass::~OldPass() {
  if (validation_) {
    spoil_validation();
    for (CardCursor cards(kHoldsSuspects); !cards.done();) acquit_card(cards.take());
    block_map::unflag_regions(kHoldsSuspects);
  }
  heap_mode.scanning.store(false, release);
}

std::size_t OldPass::batch_weight() const noexcept {
  // Twice this must not pass the weight at which one object's saturates.
  return std::min(backend_.next_action().batch_in_pause, kLargestBatch - 1);
}

OldPass::Need OldPass::need() const noexcept {
  switch (task_) {
    case Task::guess:
      return scan_->needs_pause() ? Need::pause : Need::nothing;
    case Task::begin_next_guess:
    case Task::raise_barrier:
    case Task::confirm:
    case Task::test_batch:
      return Need::pause;
    case Task::test_whole_heap:
      return Need::full_collection;
    case Task::end:
      return Need::end;
    default:
      return Need::nothing;
  }
}

bool OldPass::awaits_sweeps() const noexcept {
  return task_ == Task::begin_next_guess || task_ == Task::enrol_component ||
         task_ >= Task::test_batch;
}

void OldPass::begin(Task task) noexcept {
  task_ = task;
  if (task == Task::enrol_all) walk_.restart(kHoldsUnfrozen);
  if (task == Task::enrol_all || task == Task::enrol_component) {
    validation_.emplace();
    has_reprieved_ = false;
  }
  if (task == Task::acquit) {
    spoil_validation();
    walk_.restart(kHoldsSuspects);
  }
}

void OldPass::run_out_of_memory() noexcept {
  out_of_memory_ = true;
  begin(validation_ ? Task::acquit : Task::end);
}

void OldPass::give_up_validation() noexcept {
  yield_point("validation.spoiled");
  has_reopened_ = true;
  if (!candidates_) {
    --whole_validations_left_;
  } else if (heap_mode.spoiled_by_revival.load(relaxed)) {
    ++revivals_;
  }
  begin(Task::acquit);
}

// Choosing

void OldPass::choose_after_guess() {
  const std::size_t found = scan_->candidates();
  Services& services = backend_.services();
  services.statistics.update([&](Stats& stats) { stats.scan_candidates += found; });
  const Debug debug = services.settings.debug();
  if (found > 4 * batch_weight() && !scan_->has_custom_traced_candidates() &&
      whole_validations_left_ > 0 && guesses_left_ > 0 && !needs_each_object(debug)) {
    begin(Task::enrol_all);
    return;
  }
  candidates_.emplace();
  found == 0 ? choose_next_component() : begin(Task::order);
}

void OldPass::choose_next_component() noexcept {
  if (!candidates_ || candidates_->empty()) {
    begin(has_reopened_ && guesses_left_ > 0 ? Task::begin_next_guess : Task::end);
    return;
  }
  const Candidates::Component next = candidates_->next_component();
  const Debug debug = backend_.services().settings.debug();
  const bool is_large = next.weight >= 2 * batch_weight() && !needs_each_object(debug);
  if (is_large && !next.is_custom_traced && revivals_ < kMostRevivals) {
    begin(Task::enrol_component);
  } else if (!is_large || next.objects < kHugeComponent) {
    begin(Task::test_batch);
  } else if (!may_test_huge_ && guesses_left_ > 0) {
    begin(Task::put_off_component);
  } else {
    const bool is_most = next.objects > accounts.collectable_objects() / kShareForWholeHeap;
    begin(is_most ? Task::test_whole_heap : Task::test_batch);
  }
}

// Beside the threads

std::size_t OldPass::take_component() {
  bool more = true;
  for (std::size_t taken = 0; more && taken < kObjectsInStep && candidates_; ++taken) {
    Header* object = nullptr;
    more = candidates_->take_object(object);
    validation_ ? validation_->enrol(object) : ScanWord(object).reopen();
  }
  if (!more && validation_) {
    begin(Task::raise_barrier);
  } else if (!more) {
    has_reopened_ = has_put_off_huge_ = true;
    choose_next_component();
  }
  return kObjectsInStep;
}

std::size_t OldPass::enrol_all(Assists& assists, std::size_t budget) {
  constexpr std::size_t kCardWork = 16;
  if (!walk_.done()) return walk_.step(assists, budget, kCardWork, Validation::enrol_candidates);
  validation_->expect_runs(walk_.total());  // NOLINT(bugprone-unchecked-optional-access)
  begin(Task::raise_barrier);
  return 0;
}

std::size_t OldPass::acquit(Assists& assists, std::size_t budget) {
  constexpr std::size_t kCardWork = 4;
  if (!walk_.done()) {
    return walk_.step(assists, budget, kCardWork, [](block_map::Card card) {
      acquit_card(card);
      return 0U;
    });
  }
  block_map::unflag_regions(kHoldsSuspects);
  validation_.reset();
  out_of_memory_ ? begin(Task::end) : choose_next_component();
  return 0;
}

std::size_t OldPass::step(Assists& assists, std::size_t budget) {
  // NOLINTBEGIN(bugprone-unchecked-optional-access): `begin` has made what each task needs
  switch (task_) {
    case Task::guess:
      if (!scan_->done()) return scan_->step(assists, budget);
      choose_after_guess();
      return 0;
    case Task::enrol_all:
      return enrol_all(assists, budget);
    case Task::enrol_component:
    case Task::put_off_component:
      return take_component();
    case Task::read_suspects:
      if (!validation_->holds()) {
        give_up_validation();
      } else if (validation_->has_read_all()) {
        begin(Task::confirm);
      } else {
        return validation_->read_some(assists, budget);
      }
      return 0;
    case Task::acquit:
      return acquit(assists, budget);
    case Task::order:
      if (!candidates_->is_ordered()) return candidates_->step(scan_->edge_table());
      choose_next_component();
      return 0;
    default:
      return 0;
  }
  // NOLINTEND(bugprone-unchecked-optional-access)
}

std::size_t OldPass::read(Assists& assists, std::size_t budget) noexcept {
  std::size_t work = 0;
  try {
    const bool awaited_sweeps = awaits_sweeps();
    do {
      work += step(assists, budget - work);
    } while (work < budget && need() == Need::nothing && awaits_sweeps() == awaited_sweeps &&
             !world.is_stopping());
  } catch (const std::bad_alloc&) {
    run_out_of_memory();
  }
  return work;
}

// In pauses

// If `step` throws, the collection reports it.
template <class Step>
Outcome OldPass::short_pause(Mutator& self, Reason reason, Kind kind, Step step) noexcept {
  return run_collection(self, backend_, {kind, reason, 1}, [&](CollectionState& state) {
    try {
      step(state);
    } catch (const std::bad_alloc&) {
      run_out_of_memory();
    }
  });
}

void OldPass::confirm(CollectionState& state) {
  FTGC_ASSERT(world.is_stopped(), "in a pause");
  Validation& validation = validation_.value();  // NOLINT(bugprone-unchecked-optional-access)
  Services& services = backend_.services();
  if (!validation.holds() || needs_each_object(services.settings.debug())) {
    give_up_validation();
    return;
  }
  const bool had_reopened = std::exchange(has_reopened_, true);
  begin(Task::acquit);
  const std::size_t count = state.examined = validation.suspects.size();
  if (services.settings.debug().check_verdicts) {
    ObjectVector garbage;
    validation.suspects.for_each([&](Header* object) { garbage.push_back(object); });
    check_verdict(backend_, garbage);
  }
  if (!validation.with_legacy_finalizers.empty()) {
    // They keep all of a component. Of any other set, it is not known how much they reach.
    whole_validations_left_ = 0;
    if (!candidates_) return;
    services.kept_garbage.add(validation.with_legacy_finalizers,
                              [](const Header*) { return true; });
    state.uncollectable = count;
    return;
  }
  const bool runs_host_code = Reclaimer::may_run_host_code(validation.traits);
  validation.suspects.note_types(validation.traits.type_flags);
  backend_.postpone(state.self, {Garbage::Verdict::validated,
                                 GarbageList(std::move(validation.suspects)), validation.traits});
  yield_point("validation.confirmed");
  if (runs_host_code && !std::exchange(has_reprieved_, true)) {
    // Few are ever resurrected, so the same suspects are tried again, with no new guess.
    has_reopened_ = had_reopened;
    begin(Task::raise_barrier);
    return;
  }
  state.validated_beforehand = runs_host_code ? 0 : count;
  has_reopened_ = had_reopened || runs_host_code;
  // Unless there are components to come, nothing more will be read before another pause.
  if (!candidates_) heap_mode.scanning.store(false, relaxed);
}

Outcome OldPass::test_next_batch(Mutator& self, Reason reason, pacer::Slice slice) noexcept {
  Candidates& candidates = candidates_.value();  // NOLINT(bugprone-unchecked-optional-access)
  const std::size_t most = batch_weight();
  const bool oversize = candidates.next_component().weight >= 2 * most;
  ObjectVector batch;
  try {
    batch = candidates.take_batch(most);
  } catch (const std::bad_alloc&) {
    run_out_of_memory();
    return {};
  }
  choose_next_component();
  // They come into this core's cache while the other threads still run.
  const std::span nearest = std::span(batch).first(std::min(batch.size(), kLargestBatch));
  for (const Header* object : nearest) {
    prefetch_object(object);
    MapMarks::prefetch_gc_refs(object);
  }
  // A live object may have gained edges since it was weighed, and edges to leaves weigh nothing.
  const auto edge_budget = oversize ? INT64_MAX : static_cast<std::int64_t>(16 * most);
  Outcome outcome = test_batch(self, backend_, batch, reason, slice, edge_budget);
  // A component that is to be guessed again may be all that held them.
  for (const Header* object : has_reopened_ ? std::span(batch) : std::span<Header*>()) {
    if (is_old_object(object)) ScanWord(object).reopen();
  }
  outcome.report.parallel.most_by_one = outcome.report.examined;
  return outcome;
}

Outcome OldPass::pause(Mutator& self, Reason reason, pacer::Slice slice) noexcept {
  switch (task_) {
    case Task::guess:
      return short_pause(self, reason, Kind::scan, [&](CollectionState& /*state*/) {
        scan_->read_in_pause(backend_.services().settings.options.pause_goal / 2);
      });
    case Task::begin_next_guess: {
      std::unique_ptr<Scan> last;  // to be freed after the pause
      candidates_.reset();
      return short_pause(self, reason, Kind::scan, [&](CollectionState& /*state*/) {
        last = std::exchange(scan_, std::make_unique<Scan>(Scan::Scope::reopened));
        heap_mode.scanning.store(true, relaxed);
        --guesses_left_;
        has_reopened_ = false;
        may_test_huge_ = std::exchange(has_put_off_huge_, false) || may_test_huge_;
        begin(Task::guess);
      });
    }
    case Task::raise_barrier:
      return short_pause(self, reason, Kind::scan, [&](CollectionState& /*state*/) {
        validation_->raise_barrier();  // NOLINT(bugprone-unchecked-optional-access)
        begin(Task::read_suspects);
      });
    case Task::confirm:
      return short_pause(self, reason, Kind::batch,
                         [&](CollectionState& state) { confirm(state); });
    default:
      return test_next_batch(self, reason, slice);
  }
}

}  // namespace ftgc::detail
