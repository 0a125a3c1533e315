#include "gc/backends/rounds/rounds.h"

#include <algorithm>
#include <chrono>
#include <vector>

#include "alloc/test_hooks.h"
#include "gc/backends/rounds/head_start.h"
#include "gc/weak/weak_entries.h"

namespace ftgc::detail {
namespace {

// The count of a hub falls often, and seldom because it has died.
constexpr std::int64_t kMostWiredWhenYoung = 1024;
constexpr std::int64_t kMostWiredAgain = 16;

// How many times all young objects have become old. Relaxed: it only steers pacing.
constinit Atomic<std::uint64_t> agings;
struct OwnYoung {
  std::uint64_t aging;
  std::int64_t posted_before;
};
FTGC_THREAD_LOCAL OwnYoung this_threads_young{};

// Each pause sends a thread here soon after it.
std::size_t own_young() noexcept {
  const std::int64_t posted = Mutator::current().ledger.posted_young;
  if (const std::uint64_t aging = agings.load(relaxed); aging != this_threads_young.aging) {
    this_threads_young = {aging, posted};
  }
  return static_cast<std::size_t>(
      std::max<std::int64_t>(posted - this_threads_young.posted_before, 0));
}

}  // namespace

bool Rounds::young_is_due(std::size_t limit) const noexcept {
  const std::size_t own = own_young();
  const std::size_t all = accounts.objects(Space::young);
  return all >= limit && (own >= limit || all / width() >= limit);
}

void Rounds::keep_in_step(std::size_t limit) const noexcept {
  if (most_at_once_ > 1 && own_young() >= limit) {
    // A thread that is blocked in a destructor costs each other one this much, once a round.
    constexpr std::chrono::microseconds kLongest{500};
    head_start::give_back(std::min(backend_.services().settings.options.pause_goal / 2, kLongest));
  }
}

bool Rounds::falls_are_due() const noexcept {
  const Leads* own = Mutator::current().leads;
  const bool are_enough =
      falls_are_waiting_.load(relaxed) ||
      (own != nullptr && own->falls.size() >= lead_lists.falls_for_a_round.load(relaxed));
  return are_enough && Clock::now().time_since_epoch().count() >= next_falls_at_.load(relaxed);
}

bool Rounds::may_have_missed() const noexcept {
  // No fall leads from a gate to its entry.
  return has_missed_.load(relaxed) || lead_lists.lack_a_fall.load(relaxed) || may_have_ephemerons();
}

void Rounds::forget_misses() noexcept {
  has_missed_.store(false, relaxed);
  lead_lists.lack_a_fall.store(false, relaxed);
}

std::size_t Rounds::fall_budget() const noexcept {
  return std::min(fall_size_.objects(), kLargestBatch);
}

bool Rounds::can_take(std::size_t young) const noexcept {
  constexpr std::size_t kLabelledForOneTest = 8;
  return young / (kLabelledForOneTest * most_at_once_) <= young_size_.objects();
}

Outcome Rounds::test_young(Mutator& self, std::size_t most,
                           absl::FunctionRef<void()> in_pause) noexcept {
  const bool wires = wiring_.wires_next_survivors();
  const bool invites = most_at_once_ > 1 && (most == 0 || sharing_.shares_next());
  const Task task{Task::Kind::young, most, wires ? kMostWiredWhenYoung : 0};
  const RoundOutcome outcome = run_round(self, backend_, task, invites, [&] {
    agings.fetch_add(1, relaxed);
    own_young();
    young_are_inherited_ = false;
    in_pause();
  });
  young_size_.learn(outcome.work_in_pause, outcome.most_by_one);
  wiring_.learn_from_young(outcome.survivors + outcome.untested);
  sharing_.learn(outcome.testers, outcome.examined, outcome.survivors);
  const std::size_t testers = std::clamp<std::size_t>(outcome.testers, 1, most_at_once_);
  width_.store(sharing_.shares_next() ? testers : 1, relaxed);
  if (!wires) has_missed_.store(true, relaxed);

  // A few falls do not wait for ever for more.
  constexpr unsigned kMostWaited = 64;
  const std::size_t enough = ++young_rounds_since_falls_ >= kMostWaited
                                 ? 1
                                 : width() * lead_lists.falls_for_a_round.load(relaxed);
  if (outcome.falls_left >= enough) falls_are_waiting_.store(true, relaxed);
  return outcome;  // NOLINT(*-slicing)
}

void Rounds::test_falls(Mutator& self) noexcept {
  const std::size_t budget = fall_budget();
  const bool is_sample = !wiring_.pays();
  const Task task{Task::Kind::falls, budget, is_sample ? 0 : kMostWiredAgain, wiring_.reach(budget),
                  is_sample};
  const RoundOutcome outcome = run_round(self, backend_, task, most_at_once_ > 1, [] {});
  backend_.services().statistics.update(
      [&](Stats& stats) { stats.scan_candidates += outcome.examined; });
  if (outcome.result.collected != 0) yield_point("falls.found_garbage");
  fall_size_.learn(outcome.work_in_pause, outcome.most_by_one);
  wiring_.learn_from_falls(outcome.falls, outcome.examined, outcome.result.collected, budget);
  const std::size_t enough = wiring_.falls_for_a_round(fall_budget());
  lead_lists.falls_for_a_round.store(enough, relaxed);
  falls_are_waiting_.store(!is_sample && outcome.falls_left >= outcome.seats * enough, relaxed);
  if (is_sample || outcome.falls.cut_short != 0) has_missed_.store(true, relaxed);
  young_rounds_since_falls_ = 0;
  // Threads get at least half as long to run as it stopped them for, and far longer if in vain.
  constexpr int kRestAfterSample = 100;
  const Clock::duration goal = backend_.services().settings.options.pause_goal;
  const Clock::duration rest =
      wiring_.pays() ? outcome.work_in_pause / 2
                     : kRestAfterSample * std::min<Clock::duration>(outcome.work_in_pause, goal);
  next_falls_at_.store((outcome.resumed + rest).time_since_epoch().count(), relaxed);
}

void Rounds::start() noexcept {
  most_at_once_ = backend_.services().workers.most_at_once();
  lead_lists.are_kept.store(true, relaxed);
  lead_lists.falls_for_a_round.store(wiring_.falls_for_a_round(fall_budget()), relaxed);
  agings.fetch_add(1, relaxed);
}

void Rounds::note_young_are_gone() noexcept {
  lead_lists.for_each([](Leads& leads) { leads.young_cards.clear(); });
  lead_lists.lack_a_card.store(false, relaxed);
  agings.fetch_add(1, relaxed);
  has_missed_.store(true, relaxed);
  young_are_inherited_ = false;
}

void Rounds::around_whole_heap(absl::FunctionRef<void()> test) {
  std::vector<block_map::Card> cards;
  // A child's first collection would copy the pages that it shares with its parent.
  if (wiring_.pays() && !young_are_inherited_) {
    for_each_card(kHoldsYoung, [&](block_map::Card card) { cards.push_back(card); });
  }
  // If the test fails before it has begun, the cards keep their flags.
  lead_lists.forget_all();
  lead_lists.lack_a_card.store(true, relaxed);
  test();
  const bool wires = wiring_.pays() && !young_are_inherited_;
  note_young_are_gone();
  falls_are_waiting_.store(false, relaxed);
  has_missed_.store(!wires, relaxed);
  for (const block_map::Card card : cards) {
    for_each_in_card(card, Space::old,
                     [](Header* object) { set_tripwire(object, kMostWiredWhenYoung); });
  }
}

void Rounds::reset_in_child() noexcept {
  forget_round_in_child();
  young_are_inherited_ = true;
}

}  // namespace ftgc::detail
