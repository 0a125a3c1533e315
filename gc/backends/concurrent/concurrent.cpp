// The pieces of work. concurrent_pacing.cpp decides who does them, and when.
#include "gc/backends/concurrent/concurrent.h"

#include <algorithm>
#include <mutex>
#include <new>
#include <utility>

#include "gc/report/reporter.h"
#include "gc/trace/exact_test.h"
#include "gc/trace/map_set.h"
#include "gc/trace/vector_set.h"

namespace ftgc::detail {
namespace {

using Kind = CollectionEvent::Kind;

constexpr std::size_t kScanSlice = 8192;
constexpr std::size_t kLargestBatch = 16'384;
constexpr std::size_t kDestroySlice = 4 * kLargestBatch;
// A component this large is proven only if the scan before found one too. A scan can take a large
// live graph for dead when the only handle to it moves, and that guess would cost a long pause.
constexpr std::size_t kHugeComponent = 4 * kLargestBatch;
constexpr int kMostOpaqueScans = 8;

// In a pause.
void note_cause_of_long_pause(Statistics& statistics, std::span<Header* const> objects) noexcept {
  try {
    std::vector<TypeCount> types = count_by_type(objects);
    statistics.update([&](Stats& stats) { stats.long_pause_types = std::move(types); });
  } catch (const std::bad_alloc&) {
    statistics.update([](Stats& stats) { stats.long_pause_types.clear(); });
  }
}

// Those that are dead if there are any; the live ones may have caused the pause all the same.
void note_opaque_types(const Backend& backend, std::span<Header* const> garbage) {
  std::vector<Header*> opaque;
  const auto consider = [&](Header* object, Space space) {
    if (space != Space::frozen && (type_of(object).flags & kOpaque) != 0) opaque.push_back(object);
  };
  for (Header* object : garbage) consider(object, Space::condemned);
  if (opaque.empty()) backend.for_each(consider);
  note_cause_of_long_pause(backend.services().statistics, opaque);
}

}  // namespace

void ConcurrentBackend::begin_scan() {
  scan_ = std::make_unique<Scan>();
  old_at_start_ = accounts.collectable_objects();
  work_done_.store(0, relaxed);
  work_expected_.store(
      static_cast<std::size_t>(work_per_object_ * static_cast<double>(old_at_start_)), relaxed);
  heap_at_start_.store(accounts.bytes(), relaxed);
  young_since_scan_.store(0, relaxed);
  wants_rescan_.store(false, relaxed);
  may_prove_huge_ = std::exchange(skipped_huge_, false);
  heap_mode.scanning.store(true, relaxed);
  stage_.store(Stage::guessing);
}

void ConcurrentBackend::end_scan() noexcept {
  scan_ = nullptr;
  heap_mode.scanning.store(false, release);
  stage_.store(Stage::idle);
}

void ConcurrentBackend::abandon_scan() noexcept {
  // Or else the next one would start at once, and fail in the same way.
  accounts.set_live_bytes(accounts.bytes());
  end_scan();
  reporter().report(Diagnostic::Kind::out_of_memory,
                    [] { return "a scan gave up for lack of memory"; });
}

CollectResult ConcurrentBackend::collect_young(Mutator& self, Reason reason,
                                               bool then_scan) noexcept {
  // A host that asks for generation 0 gets all of it, at whatever cost.
  const bool bounded = reason != Reason::requested || then_scan || stepping_;
  const std::size_t young = accounts.objects(Space::young);
  const bool skip = reason == Reason::allocation && tests_to_skip_.load(relaxed) != 0;
  const std::size_t most = skip ? 0 : bounded ? 2 * young_size_.objects(settings()) : SIZE_MAX;
  const Plan plan{Kind::young, reason, 0, bounded ? kDestroySlice : SIZE_MAX};
  const Outcome outcome = run_collection(self, *this, plan, [&](CollectionState& state) {
    MapSet set(MapSet::Young{most});
    test_exactly(set, state);
    if (then_scan) begin_scan();
  });
  young_size_.learn(outcome);
  if (reason == Reason::allocation) plan_young_tests(outcome);
  young_since_scan_.fetch_add(young, relaxed);
  if (then_scan) {
    peak_heap_ = std::min(heap_at_start_.load(relaxed), accounts.bytes());
    heap_at_start_.store(peak_heap_, relaxed);
    live_estimate_ = static_cast<std::int64_t>(peak_heap_);
  }
  return outcome.result;
}

CollectResult ConcurrentBackend::collect_all(Mutator& self, Reason reason) noexcept {
  const bool backstop = reason == Reason::backstop;
  const Plan plan{Kind::full, reason, 2, backstop ? kDestroySlice : SIZE_MAX};
  const Outcome outcome = run_collection(self, *this, plan, [&](CollectionState& state) {
    end_scan();
    test_whole_heap(state);
    if (backstop) note_opaque_types(*this, std::span(state.objects).first(state.dead));
  });

  live_after_full_ = accounts.live_bytes();
  opaque_scans_ = 0;
  skipped_huge_ = false;
  wants_rescan_.store(false, relaxed);
  young_since_scan_.store(0, relaxed);
  return outcome.result;
}

CollectResult ConcurrentBackend::collect(Mutator& self, int generation, Reason reason) noexcept {
  stepping_ = false;
  return generation == 2 ? collect_all(self, reason) : collect_young(self, reason, false);
}

bool ConcurrentBackend::try_scan_slice() noexcept {
  const std::unique_lock lock(scan_mutex_, std::try_to_lock);
  if (!lock || stage_.load() != Stage::guessing) return false;
  try {
    work_done_.fetch_add(scan_->advance(kScanSlice), relaxed);
  } catch (const std::bad_alloc&) {
    abandon_scan();
    return true;
  }
  if (scan_->done()) {
    services().statistics.update(
        [&](Stats& stats) { stats.scan_candidates += scan_->candidates().size(); });
    heap_mode.scanning.store(false, release);
    stage_.store(Stage::proving);
  }
  return true;
}

Outcome ConcurrentBackend::prove(Mutator& self, std::span<Header* const> guesses,
                                 Reason reason) noexcept {
  const bool oversize =
      guesses.size() > 2 * std::min(batch_size_.objects(settings()), kLargestBatch);
  return run_collection(
      self, *this, {Kind::batch, reason, 1, kDestroySlice}, [&](CollectionState& state) {
        state.objects.reserve(guesses.size());
        VectorSet<MapMarks> set(state, Space::old);
        for (Header* guess : guesses) {
          if (is_old_object(guess)) set.add(guess);
        }
        test_exactly(set, state);
        if (!oversize) return;
        services().statistics.update([](Stats& stats) { ++stats.oversize_batches; });
        note_cause_of_long_pause(services().statistics, state.objects);
      });
}

CollectResult ConcurrentBackend::prove_next_batch(Mutator& self, Reason reason) noexcept {
  Candidates& candidates = scan_->candidates();
  if (candidates.next_component_size() >= kHugeComponent && !may_prove_huge_) {
    candidates.skip_component();
    skipped_huge_ = true;
    return {};
  }
  std::vector<Header*> batch;
  try {
    batch = candidates.take_batch(std::min(batch_size_.objects(settings()), kLargestBatch));
  } catch (const std::bad_alloc&) {
    abandon_scan();
    return {.status = CollectResult::Status::failed};
  }
  // They come into this core's cache while the other threads still run.
  for (const Header* object : std::span(batch).first(std::min(batch.size(), kLargestBatch))) {
    __builtin_prefetch(&object->ob_type);
    MapMarks::prefetch_tally(object);
  }
  const Outcome outcome = prove(self, batch, reason);
  batch_size_.learn(outcome);
  next_batch_at_ = outcome.resumed + outcome.work_in_pause;
  return outcome.result;
}

CollectResult ConcurrentBackend::finish_scan(Mutator& self) noexcept {
  const bool met_opaque = scan_->met_opaque_objects();
  end_scan();
  services().statistics.update([](Stats& stats) { ++stats.scans; });
  work_per_object_ = static_cast<double>(work_done_.load(relaxed) + 1) /
                     static_cast<double>(std::max(old_at_start_, kScanSlice));
  const std::size_t start = heap_at_start_.load(relaxed);
  runway_.store(pacer::next_runway(runway_.load(relaxed), peak_heap_ - start), relaxed);
  if (skipped_huge_) {
    wants_rescan_.store(true, relaxed);
    return {};
  }
  const std::size_t live = std::min(
      static_cast<std::size_t>(std::max<std::int64_t>(live_estimate_, 0)), accounts.bytes());
  accounts.set_live_bytes(live);

  // Cycles through a hand-written traverse look alive to every scan.
  live_after_full_ = std::min(live_after_full_, live);
  const std::size_t suspicious = live_after_full_ + live_after_full_ / 2 + goals().least_allowance;
  if (!met_opaque || (++opaque_scans_ < kMostOpaqueScans && live < suspicious)) return {};
  return collect_all(self, Reason::backstop);
}

// A batch waits for the destruction of those before it, which may still point into it.
CollectResult ConcurrentBackend::piece_with_lock(Mutator& self, Reason reason) noexcept {
  const bool proving = stage_.load() == Stage::proving;
  if (proving && !has_postponed() && scan_->candidates().size() == 0) return finish_scan(self);
  peak_heap_ = std::max(peak_heap_, accounts.bytes());
  const std::int64_t before = self.ledger.net_bytes();
  CollectResult result;
  if (has_postponed()) {
    const ThreadEventScope event(ThreadEvent::Kind::destroy);
    destroy_postponed(self, kLargestBatch);
  } else if (proving) {
    result = prove_next_batch(self, reason);
  }
  live_estimate_ += self.ledger.net_bytes() - before;
  return result;
}

CollectResult ConcurrentBackend::step(Mutator& self) noexcept {
  tests_to_skip_.store(0, relaxed);
  CollectResult result;
  const bool idle = stage_.load() == Stage::idle && !has_postponed();
  if (idle && (!stepping_ || wants_rescan_.load(relaxed))) {
    stepping_ = true;
    result = collect_young(self, Reason::requested, /*then_scan=*/true);
  } else if (!idle) {
    stepping_ = true;
    // A young collection does not replace the piece, or a busy host's pass would never end.
    if (young_is_due()) result = collect_young(self, Reason::requested, /*then_scan=*/false);
    if (stage_.load() == Stage::guessing && !has_postponed()) {
      const ThreadEventScope event(ThreadEvent::Kind::scan);
      try_scan_slice();
    } else {
      const CollectResult piece = piece_with_lock(self, Reason::requested);
      result = {result.collected + piece.collected, result.uncollectable + piece.uncollectable,
                std::max(result.status, piece.status)};
    }
  }
  stepping_ = has_pieces_left() || wants_rescan_.load(relaxed);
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
}

}  // namespace ftgc::detail
