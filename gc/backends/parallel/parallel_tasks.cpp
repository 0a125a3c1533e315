#include "gc/backends/parallel/parallel_tasks.h"

#include <algorithm>
#include <vector>

#include "alloc/test_hooks.h"

namespace ftgc::detail {
namespace {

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

void ParallelTasks::measure(pacer::Measurements& now) const noexcept {
  const RootBuffer* own = Mutator::current().root_buffer;
  now.config.most_workers = most_workers_;
  now.own_young = own_young();
  now.own_candidate_roots = own != nullptr ? own->candidate_roots.size() : 0;
}

Outcome ParallelTasks::test_young(Mutator& self, const pacer::Action& action, std::size_t most,
                                  absl::FunctionRef<void()> in_pause) noexcept {
  const bool invites = most_workers_ > 1 && (most == 0 || !action.tests_jointly);
  const Task task{
      .kind = Task::Kind::young,
      .budget = most,
      .largest_with_barrier = action.sets_barriers ? pacer::kLargestCountWithBarrier : 0,
      .reason = action.reason};
  return run_in_parallel(self, backend_, task, invites, [&] {
    agings.fetch_add(1, relaxed);
    own_young();
    young_are_inherited_ = false;
    in_pause();
  });
}

void ParallelTasks::test_candidate_roots(Mutator& self, const pacer::Action& action) noexcept {
  const Task task{
      .kind = Task::Kind::candidate_roots,
      .budget = action.search_work_in_pause,
      .largest_with_barrier = action.barriers_pay ? pacer::kLargestCountWithSecondBarrier : 0,
      .reach = action.reach,
      .is_sample = !action.barriers_pay};
  pacer::Report report = run_in_parallel(self, backend_, task, most_workers_ > 1, [] {}).report;
  backend_.services().statistics.update(
      [&](Stats& stats) { stats.scan_candidates += report.examined; });
  if (report.collected != 0) yield_point("candidate_roots.found_garbage");
  report.work = pacer::Work::candidate_roots;
  backend_.learn(report);
  publish_root_buffer_limit();
}

void ParallelTasks::publish_root_buffer_limit() const noexcept {
  root_buffers.limit.store(backend_.next_action().root_buffer_limit, relaxed);
}

void ParallelTasks::start() noexcept {
  most_workers_ = backend_.services().workers.most_at_once();
  root_buffers.are_kept.store(true, relaxed);
  publish_root_buffer_limit();
  agings.fetch_add(1, relaxed);
}

void ParallelTasks::note_young_are_gone() noexcept {
  root_buffers.for_each([](RootBuffer& buffer) { buffer.young_cards.clear(); });
  root_buffers.lack_a_card.store(false, relaxed);
  agings.fetch_add(1, relaxed);
  young_are_inherited_ = false;
}

void ParallelTasks::around_whole_heap(absl::FunctionRef<void()> test) {
  std::vector<block_map::Card> cards;
  // A child's first collection would copy the pages that it shares with its parent.
  if (backend_.next_action().barriers_pay && !young_are_inherited_) {
    for_each_card(kHoldsYoung, [&](block_map::Card card) { cards.push_back(card); });
  }
  // If the test fails before it has begun, the cards keep their flags.
  root_buffers.forget_all();
  root_buffers.lack_a_card.store(true, relaxed);
  test();
  note_young_are_gone();
  for (const block_map::Card card : cards) {
    for_each_in_card(card, Space::old, [](Header* object) {
      set_decrement_barrier(object, pacer::kLargestCountWithBarrier);
    });
  }
}

void ParallelTasks::reset_in_child() noexcept {
  forget_invitation_in_child();
  young_are_inherited_ = true;
}

}  // namespace ftgc::detail
