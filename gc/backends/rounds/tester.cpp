#include "gc/backends/rounds/tester.h"

#include <absl/cleanup/cleanup.h>

#include <algorithm>
#include <new>
#include <utility>

#include "gc/trace/exact_test.h"

namespace ftgc::detail {

Tester::Tester(const Task& task, std::size_t seat, Findings& findings, PhaseLog* log) noexcept
    : task_(task),
      findings_(findings),
      state_{.self = Mutator::current(), .workers = none_, .log = log} {
  this_seats_label = static_cast<block_map::Tag>(kSpaces + seat);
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
  if (unwired_count_ > unwired_.size() - block_map::kCardGranules) wire_those_made_old();
  for (std::size_t index = 0; index < block_map::kRunsInCard; ++index) {
    const block_map::Run run = block_map::run_of(card, index, tag_of(Space::young));
    if (run.granules == 0) continue;
    findings_.untested += block_map::count_bits(run.granules);
    block_map::retag_alone(run, tag_of(Space::young), tag_of(Space::old));
    if (task_.most_wired == 0) continue;
    Header** next = unwired_.data() + unwired_count_;
    run.for_each([&next](void* address) {
      Header* object = *next++ = static_cast<Header*>(address);
      __builtin_prefetch(&object->ob_ref_shared);
    });
    unwired_count_ = static_cast<std::size_t>(next - unwired_.data());
  }
}

void Tester::wire_those_made_old() noexcept {
  const std::int64_t most_wired = task_.most_wired;
  for (Header* object : std::span(unwired_).first(std::exchange(unwired_count_, 0))) {
    set_tripwire(object, most_wired);
  }
}

void Tester::take_card(block_map::Card card) noexcept {
  if (!block_map::unflag_card(card, kHoldsYoung)) return;
  expect_young(1);
  if (is_spent()) return make_old(card);
  SeatSet& members = set();
  const std::size_t before = members.size();
  for (std::size_t index = 0; index < block_map::kRunsInCard; ++index) {
    members.add_young(block_map::run_of(card, index, tag_of(Space::young)));
  }
  spent_ += members.size() - before;
}

// The oldest first, or a thread that cannot keep up would leave those for ever.
void Tester::take_falls(std::vector<Header*>& falls) {
  Surroundings& surroundings = surroundings_
                                   ? *surroundings_
                                   : surroundings_.emplace(set(), task_.reach, findings_.searches);
  const std::size_t at_once =
      std::clamp<std::size_t>(task_.budget / (2 * task_.reach), 1, Surroundings::kMostAtOnce);
  std::size_t taken = 0;
  const absl::Cleanup forget_those = [&] {
    if (task_.is_sample) taken = falls.size();
    falls.erase(falls.begin(), falls.begin() + static_cast<std::ptrdiff_t>(taken));
  };
  while (taken < falls.size() && !is_spent()) {
    const auto group = std::span(falls).subspan(taken, std::min(at_once, falls.size() - taken));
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

void Tester::take(Leads& leads) noexcept {
  if (task_.kind == Task::Kind::falls) {
    try {
      take_falls(leads.falls);
    } catch (...) {
      fail();
    }
    return;
  }
  constexpr std::size_t kCardsAhead = 8;
  const std::span<const block_map::Card> cards(leads.young_cards);
  expect_young(cards.size());
  for (std::size_t i = 0; i < cards.size(); ++i) {
    if (i + kCardsAhead < cards.size()) block_map::prefetch_tags(cards[i + kCardsAhead]);
    take_card(cards[i]);
  }
  leads.young_cards.clear();
}

// If it throws, the garbage is still in the state.
void Tester::keep_garbage() {
  findings_.immutables.insert(findings_.immutables.end(), state_.immutables.begin(),
                              state_.immutables.end());
  state_.narrow_traits_to_garbage();
  findings_.traits.add(state_.traits);
  std::vector<Header*>& all = findings_.garbage;
  if (all.empty()) {
    all.swap(state_.objects);
  } else {
    all.insert(all.end(), state_.objects.begin(), state_.objects.end());
  }
}

void Tester::test() noexcept {
  wire_those_made_old();
  const std::size_t members = untested_members();
  if (members == 0) return;
  constexpr std::size_t kEdgesForAnObject = 2;
  state_.edge_budget = static_cast<std::int64_t>(task_.budget * kEdgesForAnObject);
  state_.has_tallies = surroundings_.has_value();
  state_.traits = surroundings_ ? surroundings_->finish() : Traits();
  state_.immutables.clear();
  state_.dead = 0;
  const std::size_t examined = findings_.examined + members;
  try {
    yield_point("round.test");
    test_exactly(set(), state_);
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
