#include "gc/reclaim/reclaimer.h"

#include <algorithm>
#include <new>
#include <utility>

#include <ftgc/detail/sanitizers.h>
#include "alloc/assertion.h"
#include "alloc/test_hooks.h"
#include "gc/counts/held_garbage.h"
#include "gc/reclaim/collection_lock.h"

namespace ftgc::detail {
namespace {

// No other thread can reach it, and so none writes its entry.
void condemn(Header* object) noexcept { MapMarks::label(object, Space::condemned); }

// Release pairs with the acquire in space_of.
void end_being_validated() noexcept { heap_mode.suspects_are_validated.store(false, release); }

// An evicted thread's use of an object comes before its drop, and that before the verdict, by a
// barrier that TSan does not know. Only those drops are ordered here, so it still sees other races.
void tell_tsan_of_last_drops(GarbageList& garbage) noexcept {
  std::size_t work = 0;
  garbage.visit_next<GarbageList::Reads::nothing>(
      work, SIZE_MAX, [](Header* object) { tsan_acquire(&object->ob_ref_local); });
  garbage.try_rewind();
}

void end_slice(Mutator& self) noexcept {
  if (!self.is_helper) CollectionLock::note_progress();
  self.answer_stop();
}

}  // namespace

Reclaimer::Reclaimer(Mutator& self, Garbage&& garbage, FinalizerQueue* finalizers,
                     SharedSweep* shared)
    : garbage_(std::move(garbage)), finalizers_(finalizers), shared_(shared) {
  if (garbage_.verdict == Verdict::validated) {
    runs_host_code_ = may_run_host_code(garbage_.traits);
    if (runs_host_code_) reprieved_.reserve(garbage_.objects.size());
    self.ledger.objects[index_of(Space::old)] -= static_cast<std::int64_t>(garbage_.objects.size());
    heap_mode.suspects_are_validated.store(true, relaxed);
  }
  if (under_tsan() && garbage_.verdict != Verdict::dropped)
    tell_tsan_of_last_drops(garbage_.objects);
  begin_next_pass(self);
}

bool Reclaimer::may_run_host_code(const Traits& traits) noexcept {
  return traits.need_finalizing ||
         ((traits.gc_bits & kHasWeakRefs) != 0 && may_have_weak_callbacks());
}

bool Reclaimer::looks_for_doomed_cells() const noexcept {
  return !garbage_.is_all && garbage_.verdict != Verdict::dropped &&
         runtime_has_made_weak_callbacks();
}

bool Reclaimer::is_needed(Pass pass) const noexcept {
  const Verdict verdict = garbage_.verdict;
  switch (pass) {
    case Pass::silence:
      return (garbage_.traits.type_flags & kWeakCell) != 0 || looks_for_doomed_cells();
    case Pass::clear_weak_references:
      return (garbage_.traits.gc_bits & kHasWeakRefs) != 0;
    case Pass::hold:
      return !is_held_ &&
             (runs_host_code_ || !garbage_.traits.are_plain() || garbage_.must_be_held);
    case Pass::condemn:
      return verdict == Verdict::validated && !runs_host_code_;
    case Pass::finalize:
      return runs_host_code_ && verdict != Verdict::retested;
    case Pass::retest:
      return runs_host_code_ && verdict == Verdict::tested;
    case Pass::divide:
      // As in a parallel collection, what a weak reference or callback may see stays with one
      // thread.
      return shared_ != nullptr && verdict == Verdict::validated && !is_held_ &&
             garbage_.traits.are_unobserved() && !runtime_has_made_weak_callbacks();
    default:
      return true;
  }
}

void Reclaimer::begin_next_pass(Mutator& self) noexcept {
  const bool is_tested = garbage_.verdict == Verdict::tested;
  if (pass_ == Pass::condemn) end_being_validated();
  is_held_ |= pass_ == Pass::hold;
  do {
    pass_ = static_cast<Pass>(static_cast<int>(pass_) + 1);
    if (pass_ == Pass::hold && is_tested) {
      runs_host_code_ = !callbacks_.empty() || garbage_.traits.need_finalizing;
    }
  } while (!is_needed(pass_));
  // Release pairs with is_past_saving. Each hold releases the first of the two stores.
  if (is_tested && runs_host_code_) heap_mode.is_taking_hold.store(pass_ == Pass::hold, release);
  if (pass_ == Pass::finalize) yield_point("collection.finalize");
  if (pass_ == Pass::finalize && garbage_.verdict == Verdict::validated) reprieve(self);
  if (pass_ == Pass::sweep) begin_sweep();
}

// They are ordinary suspects again, and so count as old.
void Reclaimer::reprieve(Mutator& self) noexcept {
  self.ledger.objects[index_of(Space::old)] += static_cast<std::int64_t>(reprieved_.size());
  garbage_.objects = GarbageList(std::move(reprieved_));
  garbage_.verdict = Verdict::dropped;
  end_being_validated();
}

void Reclaimer::begin_sweep() noexcept {
  const Sweep::Method method = garbage_.verdict == Verdict::dropped ? Sweep::Method::drop
                               : is_held_                           ? Sweep::Method::counted
                               : garbage_.edges_are_forgotten
                                   ? Sweep::Method::direct_after_forgetting
                                   : Sweep::Method::direct;
  sweep_.emplace(std::move(garbage_.objects), method, garbage_.survivors);
}

std::size_t Reclaimer::silence(std::size_t most) noexcept {
  if (doomed_cells_.has_unread_span()) return doomed_cells_.read_span();
  const bool reads_edges = looks_for_doomed_cells();
  std::size_t work = 0;
  garbage_.objects.visit_next(work, most, [&](Header* object) {
    if ((type_of(object).flags & kWeakCell) != 0) clear_weak_cell(object);
    if (reads_edges) work += doomed_cells_.read(object);
  });
  return work;
}

std::size_t Reclaimer::clear_weak_references_to_next(std::size_t most) noexcept {
  const std::span<Header*> listed = garbage_.objects.listed();
  std::size_t work = 0;
  garbage_.objects.visit_next(work, most, [&](Header* object) {
    if (clear_weak_references(object, callbacks_, entries_) && !listed.empty()) {
      std::swap(listed[watched_++], listed[cleared_]);
    }
    ++cleared_;
  });
  return work;
}

std::size_t Reclaimer::hold(std::size_t most) noexcept {
  const bool reprieves = garbage_.verdict == Verdict::validated && runs_host_code_;
  const Savers savers = garbage_.verdict == Verdict::tested_by_helper ? Savers::none
                        : runs_host_code_                             ? Savers::all
                                                                      : Savers::collector;
  std::size_t work = 0;
  garbage_.objects.visit_next(work, most, [&](Header* object) {
    reprieves ? reprieved_.push_back(retain_if_any(object)) : hold_garbage(object, savers);
    yield_point("collection.hold");
  });
  return work;
}

// The FinalizerThread's references will spare the objects that it needs.
std::size_t Reclaimer::hand_over(std::size_t most) noexcept {
  std::size_t work = 0;
  if (garbage_.verdict != Verdict::tested) {
    garbage_.objects.visit_next(work, most,
                                [&](Header* object) { finalizers_->try_add(object, callbacks_); });
    return work;
  }
  try {
    finalizers_->add(garbage_.objects.listed(), watched_, callbacks_);
  } catch (...) {
    hand_over_failure_ = std::current_exception();
  }
  garbage_.objects.skip_the_rest();
  return garbage_.objects.size();
}

std::size_t Reclaimer::finalize(Mutator& self, std::size_t most) noexcept {
  if (FinalizerQueue::is_for_another_thread(self)) return hand_over(most);
  if (!callbacks_.empty()) {
    callbacks_.run(most);
    return most;
  }
  std::size_t work = 0;
  garbage_.objects.visit_next(work, most, [](Header* object) {
    if (finalize_once(object)) CollectionLock::note_progress();
  });
  return work;
}

std::size_t Reclaimer::let_go(Mutator& self, std::size_t most) noexcept {
  std::size_t work = 0;
  for (; work < most && !callbacks_.empty(); ++work) callbacks_.run(1);
  work += entries_.drop_some(most - work);
  for (; work < most && garbage_.objects.has_survivors(); ++work) {
    release_garbage(garbage_.objects.pop_survivor());
  }
  if (work < most) begin_next_pass(self);
  return work;
}

// The list stays whole until all the parts exist, so without memory it is swept as one.
std::size_t Reclaimer::divide(Mutator& self) noexcept {
  constexpr std::size_t kRuns = small_under_test(pacer::kRunsInPart, std::size_t{8});
  try {
    parts_.emplace_back(garbage_.objects.copy_next_runs(kRuns), Sweep::Method::direct,
                        garbage_.survivors);
    if (!garbage_.objects.try_rewind()) return kRuns / 4;
    shared_->add(std::exchange(parts_, {}));
    garbage_.objects = {};
  } catch (const std::bad_alloc&) {
    parts_.clear();
    garbage_.objects.skip_the_rest();
    garbage_.objects.try_rewind();
  }
  begin_next_pass(self);
  return 0;
}

std::size_t Reclaimer::slice(Mutator& self, std::size_t most) noexcept {
  if (garbage_.verdict == Verdict::validated) yield_point("validated_garbage.slice");
  std::size_t work = 0;
  switch (pass_) {
    case Pass::silence:
      work = silence(most);
      break;
    case Pass::clear_weak_references:
      work = clear_weak_references_to_next(most);
      break;
    case Pass::hold:
      work = hold(most);
      break;
    case Pass::condemn:
      // It touches only the block map, so eight count as one.
      garbage_.objects.visit_next<GarbageList::Reads::nothing>(work, 8 * most, condemn);
      work /= 8;
      break;
    case Pass::finalize:
      work = finalize(self, most);
      break;
    case Pass::let_go:
      return let_go(self, most);
    case Pass::divide:
      return divide(self);
    default:
      return sweep_->slice(self, most);  // NOLINT(bugprone-unchecked-optional-access)
  }
  if (!doomed_cells_.has_unread_span() && garbage_.objects.try_rewind()) begin_next_pass(self);
  return work;
}

void Reclaimer::advance(Mutator& self, Budget& budget) noexcept {
  FTGC_ASSERT(self.collecting, "with the collection lock or a permit");
  FTGC_ASSERT(!awaits_retest(), "garbage that host code has seen is tested again");
  for (; !budget.is_spent() && !done(); end_slice(self)) {
    const Pass before = pass_;
    const std::size_t work = slice(self, budget.chunk());
    budget.spend(work);
    if (work == 0 || pass_ != before) budget.restart_chunks();
  }
}

void Reclaimer::prepare(Mutator& self) noexcept {
  for (; !is_prepared() && !awaits_retest(); end_slice(self)) {
    slice(self, pacer::kLargestChunk);
  }
}

void Reclaimer::check_hand_over() const {
  if (hand_over_failure_ != nullptr) std::rethrow_exception(hand_over_failure_);
}

void Reclaimer::lend_to(CollectionState& state) noexcept {
  state.dead = garbage_.objects.size();
  state.objects = garbage_.objects.take_listed();
  state.holds = 1;
}

void Reclaimer::take_back_from(Mutator& self, CollectionState& state) noexcept {
  garbage_.objects = GarbageList(std::move(state.objects), std::exchange(state.dead, 0));
  if (!awaits_retest()) return;
  // Finalizers may have made new weak references, to the garbage or in it.
  garbage_.verdict = Verdict::retested;
  garbage_.traits = state.traits;
  garbage_.is_all = false;
  cleared_ = watched_ = 0;
  pass_ = Pass::begin;
  begin_next_pass(self);
}

void Reclaimer::abandon() noexcept {
  if (garbage_.verdict != Verdict::validated || pass_ > Pass::condemn) return;
  std::size_t work = 0;
  garbage_.objects.skip_the_rest();
  garbage_.objects.try_rewind();
  garbage_.objects.visit_next(work, SIZE_MAX, condemn);
  end_being_validated();
}

}  // namespace ftgc::detail
