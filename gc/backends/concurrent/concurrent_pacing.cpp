// Who does the concurrent mode's pieces of work, and when.
#include <algorithm>
#include <cstdlib>

#include "alloc/host_malloc.h"
#include "gc/backends/concurrent/concurrent.h"
#include "gc/collect/collection_lock.h"
#include "gc/report/reporter.h"
#include "threads/wait_scope.h"

namespace ftgc::detail {
namespace {

using std::chrono::microseconds;

}  // namespace

pacer::Goals ConcurrentBackend::goals() const noexcept {
  // A low threshold asks for eager collection, of old objects too.
  constexpr std::size_t kBytesForEach = 1024;
  pacer::Goals goals = Backend::goals();
  goals.least_allowance =
      std::min(goals.least_allowance / kBytesForEach, Backend::young_limit()) * kBytesForEach;
  return goals;
}

// A huge container that grows takes the heap far past its goal at once. That starts a pass, but is
// no sign that threads are outrunning the collector, so one such block does not hold them up.
std::size_t ConcurrentBackend::excused_bytes() const noexcept {
  return std::max(accounts.largest_block(), largest_block_before_pass_.load(relaxed));
}

std::size_t ConcurrentBackend::goal_for_throttling() const noexcept {
  return heap_goal() + excused_bytes();
}

std::size_t ConcurrentBackend::young_limit() const noexcept {
  constexpr std::size_t kRelabelledForOneTest = 4;
  return std::min(Backend::young_limit(), rounds_.young_size().objects()) *
         (tests_to_skip_.load(relaxed) != 0 ? kRelabelledForOneTest : 1);
}

// Where young objects hardly ever die in cycles, testing them only stops threads for nothing.
void ConcurrentBackend::plan_young_tests(const Outcome& last) noexcept {
  if (const unsigned left = tests_to_skip_.load(relaxed); left != 0) {
    tests_to_skip_.store(left - 1, relaxed);
  } else if (last.examined >= pacer::kFewestPerPause) {
    const bool fruitless = last.examined - last.survivors < last.examined / 32;
    fruitless_tests_ = fruitless ? fruitless_tests_ + 1 : 0;
    tests_to_skip_.store(pacer::tests_to_skip(fruitless_tests_), relaxed);
  }
}

bool ConcurrentBackend::young_is_due() const noexcept {
  return rounds_.young_is_due(std::max<std::size_t>(young_limit(), 1));
}

bool ConcurrentBackend::round_is_due() const noexcept {
  return young_is_due() || rounds_.falls_are_due();
}

void ConcurrentBackend::run_due_round(Mutator& self) noexcept {
  if (young_is_due()) {
    collect_young(self, Reason::allocation, /*then_pass=*/false);
    return;
  }
  // Slow objects fill a pause with fewer than a thread makes before it comes here again.
  constexpr int kMostInARow = 4;
  for (int round = 0; round < kMostInARow && rounds_.falls_are_due(); ++round) {
    rounds_.test_falls(self);
  }
}

bool ConcurrentBackend::has_own_pieces_left() const noexcept {
  return stage_.load() != Stage::idle || has_postponed();
}

bool ConcurrentBackend::has_pieces_left() const noexcept {
  return has_own_pieces_left() || services().later_drops.any();
}

bool ConcurrentBackend::awaits_host() const noexcept {
  return settings().options.host_threads_only && background_.exists() &&
         (stage_.load() == Stage::locked || has_postponed() || services().later_drops.any());
}

bool ConcurrentBackend::pass_is_due() const noexcept {
  if (has_own_pieces_left()) return false;
  // Old objects also die while the heap does not grow, so enough allocation is a reason too.
  // It takes more while the tripwires seem to see all that happens to them.
  constexpr std::size_t kTurnover = 16;
  const std::size_t old = accounts.objects(Space::old) * (rounds_.may_have_missed() ? 1 : 4) +
                          goals().least_allowance / 128;
  const std::size_t live = accounts.live_bytes();
  return young_since_pass_.load(relaxed) / kTurnover > old ||
         accounts.bytes() >=
             pacer::scan_trigger(live, pacer::heap_goal(live, goals()), runway_.load(relaxed));
}

bool ConcurrentBackend::needs_help() const noexcept {
  if (!has_pieces_left()) return false;
  if (!background_.exists()) return true;
  if (stage_.load() == Stage::idle || has_freed_.load(relaxed))
    return accounts.bytes() >= goal_for_throttling();
  return pacer::scan_is_behind({.heap_at_start = heap_at_start_.load(relaxed),
                                .heap = accounts.bytes(),
                                .goal = goal_for_throttling(),
                                .work_done = work_done_.load(relaxed),
                                .work_expected = work_expected_.load(relaxed)});
}

bool ConcurrentBackend::wants_work() const noexcept {
  return round_is_due() || pass_is_due() || needs_help() || awaits_host() ||
         (has_pieces_left() && background_.is_asleep());
}

void ConcurrentBackend::collect_due(Mutator& self) noexcept {
  pass_is_due() ? void(collect_young(self, Reason::allocation, /*then_pass=*/true))
                : run_due_round(self);
  if (has_pieces_left() && settings().options.background_thread) start_background();
}

void ConcurrentBackend::start_background() noexcept {
  background_.start(/*runs_host_code=*/!settings().options.host_threads_only);
}

bool ConcurrentBackend::try_next_piece(Mutator& self) noexcept {
  bool dropped = false;
  if (services().later_drops.any()) {
    const CollectionLock lock(self, CollectionLock::kAttempt);
    if (lock) services().later_drops.drop_some(self, kLargestBatch / 4);
    dropped = static_cast<bool>(lock);
  }
  return (has_own_pieces_left() && !stopped_.load() && try_own_piece(self)) || dropped;
}

bool ConcurrentBackend::try_own_piece(Mutator& self) noexcept {
  if (stage_.load() == Stage::reading && !has_postponed()) {
    const Clock::time_point start = Clock::now();
    const bool scanned = try_read_slice();
    if (scanned) report_thread_event(ThreadEvent::Kind::scan, start);
    return scanned;
  }
  const CollectionLock lock(self, CollectionLock::kAttempt);
  if (!lock) return false;
  // Young objects must not pile up while batches follow one another.
  run_due_round(self);
  // Threads get at least as long to run as the last pause stopped them for.
  if (Clock::now() < next_pause_at_ && !has_postponed()) return false;
  piece_with_lock(self, Reason::allocation);
  return true;
}

// It gives up after a while, which is longer the further the heap is past its goal: the collector's
// finalizers may be waiting for this very thread.
void ConcurrentBackend::help(Mutator& self) noexcept {
  const std::size_t urgency = Backend::urgency();
  const Clock::time_point enough =
      Clock::now() + microseconds(500) * std::min<std::size_t>(urgency, 4096);
  // Near the goal it only assists, and leaves pauses and destructors to a thread that is better
  // placed than a request's.
  for (;;) {
    const bool only_assists = background_.exists() && urgency <= 2 && !awaits_host();
    if ((only_assists || !try_next_piece(self)) && !try_assist()) {
      if (!background_.exists() && urgency == 1) return;
      const ThreadEventScope event(ThreadEvent::Kind::throttled);
      sleep_detached(microseconds(50));
      if (collector_seems_blocked()) return;
    } else if (urgency == 1 && !only_assists) {
      return;
    }
    if (has_freed_.load(relaxed)) tidy_malloc();
    self.answer_stop();
    accounts.post(self.ledger);
    if (stopped_.load() || !needs_help() || Clock::now() >= enough) return;
  }
}

void ConcurrentBackend::work(Mutator& self) noexcept {
  if (round_is_due() || pass_is_due()) {
    rounds_.keep_in_step(young_limit());
    if (const CollectionLock lock(self, CollectionLock::kAttempt); lock) {
      collect_due(self);
    } else if (accounts.bytes() >= goal_for_throttling() ||
               accounts.objects(Space::young) >=
                   2 * rounds_.width() * std::max(rounds_.young_size().objects(), young_limit())) {
      await_collection_briefly();
      if (stopped_.load()) return;
    }
  }
  if (awaits_host()) try_next_piece(self);
  if (has_pieces_left() && !background_.exists()) note_dropped_later(self);
  if (has_pieces_left() && background_.is_asleep()) background_.wake();
  if (has_freed_.load(relaxed)) tidy_malloc();
  if (!needs_help()) return;
  // Each pause brings a thread here too, and must not cost it a second turn for the same bytes.
  const std::int64_t growth = self.ledger.net_bytes() - self.net_bytes_when_throttled;
  if (background_.exists() && std::abs(growth) < kBytesBetweenPosts / 4) return;
  help(self);
  self.net_bytes_when_throttled = self.ledger.net_bytes();
}

void ConcurrentBackend::note_dropped_later(Mutator& self) noexcept {
  if (!settings().options.background_thread || !settings().is_automatic()) return;
  if (!background_.exists() && !stopped_.load() && !self.collecting) {
    if (const CollectionLock lock(self, CollectionLock::kAttempt); lock) start_background();
  }
  background_.wake();
}

// While automatic collection is off. Counting is slower behind the barrier, so a proof is kept only
// for a host that turns collection off for a moment.
bool ConcurrentBackend::idle_in_background() noexcept {
  constexpr int kMostNaps = 100;
  for (int naps = 0; heap_mode.watching.load(relaxed) && !stopped_.load(); ++naps) {
    if (settings().is_automatic()) return true;
    naps < kMostNaps ? sleep_detached(std::chrono::milliseconds(1)) : spoil_proof();
  }
  return false;
}

// It sleeps until a thread of the host's has done a piece, so an idle host is not asked again. The
// nap lets one that only passes safepoints get on with its own work between two pieces.
bool ConcurrentBackend::only_read_in_background() noexcept {
  if (stage_.load() == Stage::reading && !has_postponed()) {
    if (!try_read_slice()) sleep_detached(microseconds(10));
    if (services().later_drops.any()) world.request_of_all(kCollect);
    return true;
  }
  sleep_detached(microseconds(250));
  if (!awaits_host()) return has_pieces_left();
  world.request_of_all(kCollect);
  return false;
}

bool ConcurrentBackend::work_in_background(Mutator& self) noexcept {
  if (!settings().is_automatic()) return idle_in_background();
  if (!has_pieces_left()) return false;
  if (settings().options.host_threads_only) return only_read_in_background();
  if (try_next_piece(self)) return true;
  if (!CollectionLock::await_end(std::chrono::milliseconds(1))) sleep_detached(microseconds(10));
  return true;
}

}  // namespace ftgc::detail
