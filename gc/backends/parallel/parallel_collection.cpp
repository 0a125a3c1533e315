#include "gc/backends/parallel/parallel_collection.h"

#include <algorithm>
#include <chrono>
#include <memory>
#include <new>
#include <optional>
#include <utility>
#include <vector>

#include "gc/backends/parallel/head_start.h"
#include "gc/mutator/pause.h"
#include "gc/mutator/weak_table.h"
#include "gc/reclaim/collection_lock.h"
#include "gc/report/reporter.h"

namespace ftgc::detail {

// On its helper's stack, which lasts through the pause, since the helper cannot run before its end.
struct alignas(64) Worker {
  std::size_t index = 0;
  Findings findings{};
  std::uint32_t sweeps = 0;  // for head_start
  Atomic<bool> is_done{};    // or another thread has taken its root buffer
};

namespace {

class ParallelCollection;

// It outlives each runtime, since a late helper may look at any time.
struct alignas(64) Rendezvous {
  Atomic<std::uint64_t> turn;  // odd while a leader invites; that is then the collection's number
  Atomic<std::size_t> workers_joined;
  ParallelCollection* collection = nullptr;  // for a thread that has taken root buffers in it
  Signal changed;
};
constinit Rendezvous rendezvous;

template <class Ready>
void await_at_rendezvous(Ready ready) noexcept {
  if (!spin_until(ready, std::chrono::microseconds(400))) rendezvous.changed.wait(ready);
}

// Each collection's number is higher than the last's, and it takes every buffer before it ends.
bool try_take(RootBuffer& buffer, std::uint64_t number) noexcept {
  for (std::uint64_t last = buffer.taken_in.load(); last < number;) {
    if (buffer.taken_in.compare_exchange(last, number)) return true;
  }
  return false;
}

// Whether nothing but its destructors will see it, so that it needs no second pause. The destructor
// of a run-time type's instance may resurrect that type, which only the leader can allow.
bool is_private(const Findings& findings) noexcept {
  const Traits& traits = findings.traits;
  constexpr std::uint32_t kSeen = kFinalizerFlags | kWeakEntry | kHoldsRecord;
  return (traits.type_flags & kSeen) == 0 && traits.columns == 0 && !traits.has_weak_references();
}

class ParallelCollection {
 public:
  explicit ParallelCollection(const Task& task) noexcept : task_(task) {}

  void invite(bool anyone) noexcept {
    rendezvous.workers_joined.store(anyone ? 1 : kMostWorkers);
    number_ = rendezvous.turn.fetch_add(1) + 1;
  }

  // Throws what any test threw, having condemned nothing.
  void lead(CollectionState& state, absl::FunctionRef<void()> in_pause) {
    list_jobs();
    // Before the helpers start, so that none takes them.
    RootBuffer* own = state.self.root_buffer;
    if (own != nullptr) try_take(*own, number_);
    rendezvous.collection = this;
    rendezvous.turn.fetch_add(1);
    rendezvous.changed.notify();
    yield_point("parallel.go");

    Tester tester(task_, 0, own_, state.log);
    if (report_.workers == 1) tester.expect_no_others();
    if (own != nullptr) tester.take(*own);
    if (report_.workers > 1) tester.test();
    take_the_rest(tester, /*is_leader=*/true);
    for_each_worker(
        [](Worker& worker) { await_at_rendezvous([&] { return worker.is_done.load(); }); });
    if (task_.kind == Task::Kind::young) take_unlisted_cards(tester);

    share_out_garbage(state);
    in_pause();
    if (failure_ != nullptr) std::rethrow_exception(failure_);
  }

  void conclude() const noexcept { head_start::note_swept(sweeps_); }
  [[nodiscard]] const pacer::Report::Parallel& report() const noexcept { return report_; }

  void help(RootBuffer& own, Worker& worker) noexcept {
    const NoCancel no_cancel;
    const TraversalScope traversal;
    Tester tester(task_, worker.index, worker.findings, nullptr);
    tester.take(own);
    tester.test();
    take_the_rest(tester, /*is_leader=*/false);
  }

 private:
  [[nodiscard]] Worker* worker_of(const RootBuffer& buffer) const noexcept {
    return buffer.joined_in == number_ ? buffer.worker : nullptr;
  }
  template <class Visit>
  void for_each_worker(Visit visit) const {
    for (RootBuffer* buffer = jobs_; buffer != nullptr; buffer = buffer->next_job) {
      if (Worker* worker = worker_of(*buffer)) visit(*worker);
    }
  }

  void list_jobs() noexcept {
    root_buffers.unlist_empty();
    root_buffers.for_each([&](RootBuffer& buffer) {
      report_.candidate_roots_left += buffer.candidate_roots.size();
      const bool has_joined = worker_of(buffer) != nullptr;
      report_.workers += has_joined ? 1 : 0;
      if (has_joined || task_.has_work_in(buffer)) buffer.next_job = std::exchange(jobs_, &buffer);
    });
    next_job_.store(jobs_);
  }

  // What one thread takes goes into one set, which finds the cycles between those threads too.
  void take_the_rest(Tester& tester, bool is_leader) noexcept {
    for (RootBuffer* buffer = next_job_.load(); buffer != nullptr;) {
      if (!is_leader && tester.is_spent()) break;
      if (!next_job_.compare_exchange(buffer, buffer->next_job)) continue;
      yield_point("parallel.take");
      if (try_take(*buffer, number_)) {
        if (Worker* late = worker_of(*buffer)) late->is_done.store(true);
        tester.take(*buffer);
      }
      buffer = next_job_.load();
    }
    rendezvous.changed.notify();
    tester.test();
  }

  static void take_unlisted_cards(Tester& tester) noexcept {
    if (root_buffers.lack_a_card.load(relaxed)) {
      for_each_card(kHoldsYoung, [&](block_map::Card card) { tester.take_card(card); });
      tester.test();
      root_buffers.lack_a_card.store(false, relaxed);
    }
    block_map::clear_region_flags(kHoldsYoung);
  }

  void count(const Findings& findings) noexcept {
    const bool is_young = task_.kind == Task::Kind::young;
    report_.busy_workers += findings.examined + findings.untested != 0 ? 1 : 0;
    report_.most_by_one =
        std::max(report_.most_by_one, is_young ? findings.examined : findings.searches.work);
    report_.untested += findings.untested;
    report_.searches.add(findings.searches);
    report_.candidate_roots_left -= findings.searches.roots;
    examined_ += findings.examined;
    condemned_ += findings.garbage.size();
    if (failure_ == nullptr) failure_ = findings.failure;
  }

  void take_over(Findings& findings) noexcept {
    try {
      own_.garbage.insert(own_.garbage.end(), findings.garbage.begin(), findings.garbage.end());
      own_.traits.add(findings.traits);
      findings.garbage.clear();
    } catch (const std::bad_alloc&) {
      if (failure_ == nullptr) failure_ = std::current_exception();
    }
  }

  void take_immutables(const Findings& findings) noexcept {
    try {
      own_.immutables.insert(own_.immutables.end(), findings.immutables.begin(),
                             findings.immutables.end());
    } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch): they stay tracked for now
    }
  }

  void spare(Findings& findings) noexcept {
    for (Header* object : findings.garbage) MapMarks::insert(object, Space::old);
    condemned_ -= std::exchange(findings.garbage, {}).size();
  }

  void share_out_garbage(CollectionState& state) noexcept {
    count(own_);
    // Any garbage may hold a weak reference, and must be intact while that one's callback runs.
    const bool may_keep = state.may_pack && !runtime_has_made_weak_callbacks();
    for_each_worker([&](Worker& worker) {
      Findings& findings = worker.findings;
      count(findings);
      take_immutables(findings);
      const bool keeps = may_keep && is_private(findings);
      if (!keeps && !findings.garbage.empty()) take_over(findings);
    });
    if (failure_ != nullptr) spare(own_);
    std::uint32_t permits = 0;
    for_each_worker([&](Worker& worker) {
      if (failure_ != nullptr) spare(worker.findings);
      if (worker.findings.garbage.empty()) return;
      ++permits;
      state.left_to_helpers += worker.findings.garbage.size();
    });
    HelperPermit::grant(permits);
    sweeps_ = head_start::expect_sweeps(permits + 1);
    for_each_worker([&](Worker& worker) { worker.sweeps = sweeps_; });

    const auto aged = static_cast<std::int64_t>(
        task_.kind == Task::Kind::young ? examined_ + report_.untested : 0);
    accounts.add_objects(Space::young, -aged);
    accounts.add_objects(Space::old, aged - static_cast<std::int64_t>(condemned_));
    state.examined = examined_;
    state.traits = own_.traits;
    state.are_traits_narrowed = true;
    state.immutables = std::move(own_.immutables);
    state.objects = std::move(own_.garbage);
    state.dead = state.objects.size();
  }

  const Task& task_;
  pacer::Report::Parallel report_;
  std::uint64_t number_ = 0;
  std::uint32_t sweeps_ = 0;
  RootBuffer* jobs_ = nullptr;
  Atomic<RootBuffer*> next_job_;
  alignas(64) Findings own_;
  std::size_t examined_ = 0;
  std::size_t condemned_ = 0;
  std::exception_ptr failure_;
};

void destroy_as_helper(Mutator& self, Backend& backend, Findings& findings) noexcept {
  yield_point("parallel.destroy");
  const ThreadEventScope event(ThreadEvent::Kind::destroy);
  Reclaimer reclaimer(self, {Garbage::Verdict::tested_by_helper,
                             GarbageList(std::move(findings.garbage)), findings.traits});
  const pacer::Slice slice = pacer::long_slice(backend.services().settings.options.pause_goal);
  if (!backend.reclaim(self, reclaimer, slice)) backend.note_overrun();
  // The leader has already looked for work that was postponed, or dropped for later.
  self.request(kCollect);
}

}  // namespace

Outcome run_in_parallel(Mutator& self, Backend& backend, const Task& task, bool invites,
                        absl::FunctionRef<void()> in_pause) noexcept {
  ParallelCollection collection(task);
  const bool is_young = task.kind == Task::Kind::young;
  const Plan plan{is_young ? CollectionEvent::Kind::young : CollectionEvent::Kind::batch,
                  task.reason, is_young ? 0 : 1,
                  pacer::long_slice(backend.services().settings.options.pause_goal),
                  [&collection, invites] { collection.invite(invites); }};
  Outcome outcome = run_collection(self, backend, plan, [&](CollectionState& state) {
    collection.lead(state, in_pause);
    // What is spared waits for the scan, which comes to a weak reference before its target.
    if (!is_young && state.traits.has_weak_references())
      backend.spare_if_watched(state.objects, state);
  });
  collection.conclude();
  outcome.report.parallel = collection.report();
  return outcome;
}

void help_with_collection(Mutator& self, Backend& backend) noexcept {
  const std::uint32_t given_up = world.count_given_up();
  // The leader's pause cannot begin before this thread stops, so it will see the worker.
  const std::uint64_t number = rendezvous.turn.load();
  RootBuffer* own = self.root_buffer;
  if (number % 2 == 0 || !world.is_stopping() || own == nullptr ||
      (own->young_cards.empty() && own->candidate_roots.empty()))
    return;
  Worker worker{.index = rendezvous.workers_joined.fetch_add(1)};
  if (worker.index >= kMostWorkers) return;
  own->worker = &worker;
  own->joined_in = number;
  const auto errand = [&] {
    // It does not wait through a pause that is given up. If the next attempt finds it still out, it
    // is a late helper like any other.
    const auto has_begun = [&] { return rendezvous.turn.load() != number; };
    const auto is_over = [&] { return has_begun() || world.count_given_up() != given_up; };
    constexpr std::chrono::microseconds kBetweenLooks{250};
    if (!spin_until(is_over, kBetweenLooks)) {
      while (!rendezvous.changed.wait(is_over, Clock::now() + kBetweenLooks)) {
      }
    }
    if (!has_begun()) return;
    yield_point("parallel.wake");
    if (!try_take(*own, number)) return;
    rendezvous.collection->help(*own, worker);
    worker.is_done.store(true);
    rendezvous.changed.notify();
  };
  std::optional<HelperPermit> permit;
  {
    // A listener may call exit, which gives back only a permit that has been made.
    const ThreadEventScope event(ThreadEvent::Kind::paused);
    self.beside_pauses(errand);
    own->joined_in = 0;
    if (worker.findings.garbage.empty()) return;
    permit.emplace(self);
  }
  destroy_as_helper(self, backend, worker.findings);
  head_start::note_swept(worker.sweeps);
}

void forget_invitation_in_child() noexcept {
  if (rendezvous.turn.load() % 2 != 0) rendezvous.turn.fetch_add(1);
  std::construct_at(&rendezvous.changed);
}

}  // namespace ftgc::detail
