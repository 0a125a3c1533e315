#include "gc/backends/concurrent/validation.h"

#include <algorithm>
#include <utility>

#include "alloc/assertion.h"
#include "alloc/test_hooks.h"
#include "gc/backends/concurrent/scan_word.h"
#include "gc/heap/barrier.h"
#include "gc/mutator/death.h"
#include "gc/trace/count_refs.h"

namespace ftgc::detail {
namespace {

// A count above this is certainly not all internal, and sums of lesser ones cannot overflow.
constexpr std::int64_t kLargestSummed = std::int64_t{1} << 32U;

// It fails if the object has died. Acq_rel carries on the order of MapMarks::insert.
[[gnu::always_inline]] inline bool try_relabel(const Header* object, Space from,
                                               Space to) noexcept {
  std::uint8_t expected = block_map::encode(object, tag_of(from));
  return block_map::entry(object).compare_exchange(expected, block_map::encode(object, tag_of(to)),
                                                   acq_rel);
}

// Whether an entry's link's reference counts as an edge from a suspect. Nothing but the entry's
// unlinking changes that, which touches it; and it gives what it holds only to a thread that has
// both its ephemeron keys.
[[gnu::noinline]] bool is_held_by_suspect(const EphemeronKeys& keys) noexcept {
  const auto is_suspect = [](const Header* key) { return MapView().has(kSuspect, key); };
  return keys.target == nullptr || keys.first_dead(is_suspect) != nullptr;
}

struct CountInternalEdges {
  [[gnu::noinline]] void operator()(std::span<Header* const> targets) const noexcept {
    const MapView map;
    *internal_edges += std::ranges::count_if(
        targets, [&](const Header* target) { return map.has(kSuspect, target); });
  }
  std::int64_t* internal_edges;
};

struct ReadsNoEdges {
  static std::size_t read(Header* /*object*/, const TypeInfo& /*type*/, const auto& /*visit*/) {
    return 1;
  }
};

constexpr std::size_t kAtOnce = 256;

[[gnu::always_inline]] inline auto adding_to(std::int64_t& sum) noexcept {
  return [&sum](std::int64_t count) {
    count >= 0 && count <= kLargestSummed ? void(sum += count) : spoil_validation();
  };
}

}  // namespace

void Validation::enrol(Header* guess) noexcept {
  if (!arena.contains(guess) || !try_relabel(guess, Space::old, kSuspect)) return;
  const block_map::Card card = reinterpret_cast<std::uintptr_t>(guess) >> block_map::kCardShift;
  if (block_map::has_card_flag(card, kHoldsSuspects)) return;
  block_map::flag_card(card, kHoldsSuspects);
  enrolled_runs_ += block_map::kRunsInCard;
}

std::size_t Validation::enrol_candidates(block_map::Card card) noexcept {
  bool any = false;
  for (std::size_t index = 0; index < block_map::kRunsInCard; ++index) {
    const block_map::Run candidates = block_map::run_where(
        block_map::run_of(card, index, tag_of(Space::old)), ScanWord::kIsCandidate);
    any |= block_map::try_retag(candidates, tag_of(Space::old), tag_of(kSuspect));
  }
  if (!any) return 0;
  block_map::flag_card(card, kHoldsSuspects);
  return block_map::kRunsInCard;
}

void Validation::raise_barrier() {
  FTGC_ASSERT(world.is_stopped(), "in a pause");
  FTGC_ASSERT(heap_mode.scanning.load(relaxed), "dead suspects stay readable");
  suspects = {};
  suspects.reserve(enrolled_runs_);
  traits = {};
  counts_ = internal_edges_ = 0;
  stage_ = Stage::raised;
  heap_mode.spoiled_by_revival.store(false, relaxed);
  dealer_.restart(kHoldsSuspects);
  heap_mode.watching.store(true);
  // A container may be in the midst of a long change.
  Mutator::for_each([](const Mutator& thread) {
    thread.sections.for_each_mutex([](const ByteMutex& mutex) {
      touch(reinterpret_cast<const Header*>(reinterpret_cast<const char*>(&mutex) -
                                            offsetof(Header, ob_mutex)));
    });
  });
}

std::size_t Validation::Partition::read_runs() {
  const MapView map;
  std::int64_t references = 0;
  TargetStorage storage;
  TargetBuffer count_edge(storage, CountInternalEdges{&found.internal_edges});
  const auto add = adding_to(references);
  std::size_t work = 0;
  Traits seen;
  while (work < kAtOnce && !runs.done()) {
    const block_map::Run run = runs.take();
    runs_read.push_back(run);
    work += 2;
    prefetch_entries(run, [&](const Header* object) { return map.has(kSuspect, object); });
    run.for_each([&](void* address) __attribute__((always_inline)) {
      auto* object = static_cast<Header*>(address);
      // One that has just died has spoiled the validation, and its entry no longer says where it
      // was.
      if (!map.has(kSuspect, object)) return;
      yield_point("validation.read");
      const TypeInfo& type = type_of(object);
      if ((type.flags & kCustomTraced) != 0) [[unlikely]] {
        spoil_validation();
        return;
      }
      if ((type.flags & kFinalizerFlags) != 0) [[unlikely]] {
        seen.need_finalizing |= needs_finalizing(object);
        if ((type.flags & kHasLegacyFinalizer) != 0) with_legacy_finalizers.push_back(object);
      }
      seen.add(object);
      work += count_refs(object, type, reader, add, count_edge, is_held_by_suspect);
    });
  }
  found.counts += references;
  found.traits.add(seen);
  return work;
}

std::size_t Validation::Partition::recount() {
  const MapView map;
  ReadsNoEdges no_edges;
  std::size_t work = 0;
  while (work < kAtOnce && !runs.done()) {
    ++work;
    runs.take().for_each([&](void* address) {
      auto* object = static_cast<Header*>(address);
      if (!map.has(kSuspect, object)) return;
      work += count_refs(object, type_of(object), no_edges, adding_to(found.counts), map,
                         is_held_by_suspect);
    });
  }
  return work;
}

std::size_t Validation::Partition::read_edges_and_counts() {
  if (!reader.has_unfinished()) return read_runs();
  TargetStorage storage;
  TargetBuffer count_edge(storage, CountInternalEdges{&found.internal_edges});
  return reader.go_on([](const Header* object) { return MapView().has(kSuspect, object); },
                      count_edge);
}

void Validation::take_over(Partition& partition) {
  const Findings found = std::exchange(partition.found, {});
  counts_ += found.counts;
  internal_edges_ += found.internal_edges;
  traits.add(found.traits);
  for (const block_map::Run run : partition.runs_read) suspects.add(run);
  partition.runs_read.clear();
  for (Header* object : partition.with_legacy_finalizers) with_legacy_finalizers.push_back(object);
  partition.with_legacy_finalizers.clear();
}

// The sums do not depend on the order of the reading, so threads may share it.
std::size_t Validation::read_some(Assists& assists, std::size_t budget) {
  if (stage_ == Stage::raised) {
    stage_ = Stage::reading;
    take_note_of_late_counts();
  }
  const auto has_work = [this](const Partition& partition) {
    return !partition.done() || !dealer_.done();
  };
  const std::size_t work = assists.share(partitions_, budget, has_work, [this](Partition& own) {
    if (own.done()) own.runs = RunCursor<Suspects>(dealer_.take());
    return stage_ == Stage::recounting ? own.recount() : own.read_edges_and_counts();
  });
  for (Partition& partition : partitions_) take_over(partition);
  if (stage_ == Stage::reading && has_read_all() && take_note_of_late_counts()) {
    yield_point("validation.recount");
    stage_ = Stage::recounting;
    counts_ = 0;
    dealer_.restart(kHoldsSuspects);
  }
  return work;
}

void acquit_card(block_map::Card card) noexcept {
  block_map::unflag_card(card, kHoldsSuspects);
  if (heap_mode.suspects_are_validated.load(relaxed)) return;
  for (std::size_t index = 0; index < block_map::kRunsInCard; ++index) {
    const block_map::Run run = block_map::run_of(card, index, tag_of(kSuspect));
    run.for_each([](void* address) { ScanWord(static_cast<const Header*>(address)).reopen(); });
    block_map::try_retag(run, tag_of(kSuspect), tag_of(Space::old));
  }
}

}  // namespace ftgc::detail
