#include "gc/backends/parallel/tester.h"

#include <absl/cleanup/cleanup.h>

#include <algorithm>
#include <new>
#include <utility>

#include "gc/heap/object_vector.h"
#include "gc/trace/trial_deletion.h"

namespace ftgc::detail {

Tester::Tester(const Task& task, std::size_t worker, Findings& findings, PhaseLog* log) noexcept
    : task_(task),
      findings_(findings),
      state_{.self = Mutator::current(), .workers = none_, .log = log} {
  this_workers_label = static_cast<block_map::Tag>(kSpaces + worker);
}

// Every member survives, and the thread tests no more.
void Tester::fail() noexcept {
  if (findings_.failure == nullptr) findings_.failure = std::current_exception();
  spent_ = task_.budget;
  findings_.examined += state_.objects.size();
  surroundings_.reset();
  set_.reset();
  state_.objects.clear();
}

void Tester::make_old(block_map::Card card) noexcept {
  if (count_without_barrier_ > without_barrier_.size() - block_map::kCardGranules)
    set_barriers_on_those_made_old();
  for (std::size_t index = 0; index < block_map::kRunsInCard; ++index) {
    const block_map::Run run = block_map::run_of(card, index, tag_of(Space::young));
    if (run.granules == 0) continue;
    findings_.untested += block_map::count_bits(run.granules);
    block_map::retag_alone(run, tag_of(Space::young), tag_of(Space::old));
    if (task_.largest_with_barrier == 0) continue;
    Header** next = without_barrier_.data() + count_without_barrier_;
    run.for_each([&next](void* address) {
      Header* object = *next++ = static_cast<Header*>(address);
      __builtin_prefetch(&object->ob_ref_shared);
    });
    count_without_barrier_ = static_cast<std::size_t>(next - without_barrier_.data());
  }
}

void Tester::set_barriers_on_those_made_old() noexcept {
  const std::int64_t largest_with_barrier = task_.largest_with_barrier;
  for (Header* object :
       std::span(without_barrier_).first(std::exchange(count_without_barrier_, 0))) {
    set_decrement_barrier(object, largest_with_barrier);
  }
}

void Tester::take_card(block_map::Card card) noexcept {
  if (!block_map::unflag_card(card, kHoldsYoung)) return;
  expect_young(1);
  if (is_spent()) return make_old(card);
  WorkerSet& members = set();
  const std::size_t before = members.size();
  for (std::size_t index = 0; index < block_map::kRunsInCard; ++index) {
    members.add_young(block_map::run_of(card, index, tag_of(Space::young)));
  }
  spent_ += members.size() - before;
}

// The oldest first, or a thread that cannot keep up would leave those for ever.
void Tester::take_candidate_roots(ObjectVector& candidate_roots) {
  Surroundings& surroundings = surroundings_
                                   ? *surroundings_
                                   : surroundings_.emplace(set(), task_.reach, findings_.searches);
  const std::size_t at_once =
      std::clamp<std::size_t>(task_.budget / (2 * task_.reach), 1, Surroundings::kMostAtOnce);
  std::size_t taken = 0;
  const absl::Cleanup forget_those = [&] {
    if (task_.is_sample) taken = candidate_roots.size();
    candidate_roots.erase(candidate_roots.begin(),
                          candidate_roots.begin() + static_cast<std::ptrdiff_t>(taken));
  };
  while (taken < candidate_roots.size() && !is_spent()) {
    const auto group = std::span(candidate_roots)
                           .subspan(taken, std::min(at_once, candidate_roots.size() - taken));
    taken += group.size();
    surroundings.add(group);
    spent_ = findings_.searches.work + findings_.searches.roots / 2;
  }
}

void Tester::expect_young(std::size_t cards) noexcept {
  try {
    if (!is_spent())
      set().make_room(
          std::min(cards * block_map::kCardGranules, task_.budget + block_map::kCardGranules));
  } catch (const std::bad_alloc&) {
    fail();
  }
}

void Tester::take(RootBuffer& buffer) noexcept {
  if (task_.kind == Task::Kind::candidate_roots) {
    try {
      take_candidate_roots(buffer.candidate_roots);
    } catch (...) {
      fail();
    }
    return;
  }
  constexpr std::size_t kCardsAhead = 8;
  const std::span<const block_map::Card> cards(buffer.young_cards);
  expect_young(cards.size());
  for (std::size_t i = 0; i < cards.size(); ++i) {
    if (i + kCardsAhead < cards.size()) block_map::prefetch_tags(cards[i + kCardsAhead]);
    take_card(cards[i]);
  }
  buffer.young_cards.clear();
}

// If it throws, the garbage is still in the state.
void Tester::keep_garbage() {
  findings_.immutables.insert(findings_.immutables.end(), state_.immutables.begin(),
                              state_.immutables.end());
  state_.narrow_traits_to_garbage();
  findings_.traits.add(state_.traits);
  ObjectVector& all = findings_.garbage;
  if (all.empty()) {
    all.swap(state_.objects);
  } else {
    all.insert(all.end(), state_.objects.begin(), state_.objects.end());
  }
}

void Tester::test() noexcept {
  set_barriers_on_those_made_old();
  const std::size_t members = untested_members();
  if (members == 0) return;
  constexpr std::size_t kEdgesForAnObject = 2;
  state_.edge_budget = static_cast<std::int64_t>(task_.budget * kEdgesForAnObject);
  state_.has_gc_refs = surroundings_.has_value();
  state_.traits = surroundings_ ? surroundings_->finish() : Traits();
  state_.immutables.clear();
  state_.dead = 0;
  const std::size_t examined = findings_.examined + members;
  try {
    yield_point("parallel.test");
    run_trial_deletion(set(), state_);
    keep_garbage();
  } catch (...) {
    for (Header* object : state_.garbage()) MapMarks::insert(object, Space::old);
    fail();
  }
  findings_.examined = examined;
  surroundings_.reset();
  set_.reset();
  state_.objects.clear();
  state_.log = nullptr;
}

}  // namespace ftgc::detail
