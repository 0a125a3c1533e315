#include "gc/backends/concurrent/scan.h"

#include <algorithm>

#include "alloc/test_hooks.h"
#include "gc/heap/accounts.h"
#include "gc/heap/roots.h"

namespace ftgc::detail {
namespace {

// Of going through a card's entries and scratch words, in objects.
constexpr std::size_t kCardWork = 8;
// The far edges then add at most 8 bytes for each object, which has at least 48.
constexpr std::size_t kObjectsForEachFarEdge = 2;
constexpr std::size_t kFewestFarEdges = 1024;

[[gnu::always_inline]] inline block_map::Run held_from_outside(block_map::Run run) noexcept {
  return block_map::run_where_beside_writers(run, ScanWord::kIsHeldFromOutside);
}

}  // namespace

[[gnu::always_inline]] inline bool Scan::Mark::reach(Header* target) const noexcept {
  if (!enter(target)) return false;
  ScanWord word(target, map);
  if (!word.is_open()) return false;
  word.set(ScanWord::kSettled);
  return true;
}

block_map::Run Scan::NearHeldObjects::operator()(block_map::Card card, std::size_t index) noexcept {
  constexpr int kRunsAfterOne = 4;
  const block_map::Run old = block_map::run_of(card, index, tag_of(Space::old));
  if (held_from_outside(old).granules != 0) runs_left = kRunsAfterOne;
  if (runs_left == 0) return {};
  --runs_left;
  return old;
}

Scan::Scan(Scope scope) noexcept
    : scope_(scope),
      far_edges_(kFewestFarEdges + accounts.collectable_objects() / kObjectsForEachFarEdge) {
  for (Partition& partition : partitions_) partition.marker.policy().edge_table = &edge_table_;
  begin(Stage::clear);
}

void Scan::begin(Stage stage) noexcept {
  stage_ = stage;
  if (stage == Stage::clear || stage == Stage::count) walk_.restart(kHoldsUnfrozen);
  if (stage == Stage::mark_entries) cards_ = CardCursor(kHoldsUnfrozen);
  if (stage == Stage::mark) dealer_.restart();
  if (stage == Stage::mark_roots) next_root_.emplace();
  stage == Stage::subtract ? void(subtraction_.emplace(edge_table_, far_edges_))
                           : subtraction_.reset();
}

std::size_t Scan::clear(Assists& assists, std::size_t budget) {
  if (walk_.done()) {
    begin(scope_ == Scope::all ? Stage::mark_roots : Stage::subtract);
    return 0;
  }
  return walk_.step(assists, budget, kCardWork / 2, [this](block_map::Card card) {
    scope_ == Scope::all ? block_map::clear_scratch(card)
                         : block_map::change_scratch(card, ScanWord::for_next_guess);
    return 0U;
  });
}

std::size_t Scan::subtract(Assists& assists, std::size_t budget) {
  if (subtraction_ && !subtraction_->done()) return subtraction_->step(assists, budget);
  if (subtraction_ && subtraction_->has_met_entries()) {
    through_entries_.emplace(Mark{&edge_table_, {}}, edge_table_.waiting);
  }
  begin(Stage::mark);
  return 0;
}

// In the first partition.
bool Scan::push_if_new(Header* target) {
  Tracer<Mark>& marker = partitions_[0].marker;
  const bool is_new = marker.policy().reach(target);
  if (is_new) marker.push(target);
  return is_new;
}

// From the roots it stops at custom-traced objects, whose targets then seem to be held from
// outside.
std::size_t Scan::mark_in(Partition& partition) {
  constexpr std::size_t kRootsAtOnce = 64;
  Tracer<Mark>& marker = partition.marker;
  if (marker.stacked() >= 2 * marker.kBatch) return marker.step() + 1;
  if (&partition == partitions_.data() && next_root_) {
    const auto reach = [this](Header* target) { push_if_new(target); };
    if (!root_list.advance(*next_root_, kRootsAtOnce, reach)) next_root_.reset();
    if (next_root_) yield_point("scan.among_roots");
    return kRootsAtOnce;
  }
  if (partition.runs.done() && !dealer_.done()) {
    partition.runs = RunCursor<NearHeldObjects>(dealer_.take(), {&edge_table_, 0});
  }
  if (partition.runs.done()) return marker.done() ? 0 : marker.step() + 1;
  std::size_t work = kCardWork;
  const block_map::Run held = held_from_outside(partition.runs.take());
  prefetch_entries(held, is_old_object);
  held.for_each([&](void* address) {
    auto* object = static_cast<Header*>(address);
    if (marker.policy().reach(object)) work += marker.trace_near(object);
  });
  return work;
}

// So that an assistant finds work in a graph that has one way in.
void Scan::balance_partitions() {
  constexpr std::size_t kMostToCopy = 32'768;
  auto* idle = std::ranges::find_if(partitions_, &Partition::done);
  auto* busy = std::ranges::find_if(partitions_, [](const Partition& partition) {
    return partition.marker.can_share() && partition.marker.stacked() <= kMostToCopy;
  });
  if (idle != partitions_.end() && busy != partitions_.end())
    idle->marker.take(busy->marker.share());
}

std::size_t Scan::mark(Assists& assists, std::size_t budget) {
  const auto has_work = [this](const Partition& partition) {
    return !partition.done() || !dealer_.done() || (&partition == partitions_.data() && next_root_);
  };
  if (std::ranges::none_of(partitions_, has_work)) {
    if (!far_edges_.done())
      return far_edges_.follow_some([this](Header* target) { return push_if_new(target); });
    begin(stage_ == Stage::mark_roots ? Stage::subtract : Stage::mark_entries);
    return 0;
  }
  balance_partitions();
  return assists.share(partitions_, budget, has_work,
                       [this](Partition& partition) { return mark_in(partition); });
}

std::size_t Scan::mark_through_entries() {
  if (through_entries_ && !through_entries_->done()) return through_entries_->step();
  if (!through_entries_ || cards_.done()) {
    begin(Stage::count);
    return 0;
  }
  std::size_t work = kCardWork;
  const block_map::Card card = cards_.take();
  for_each_in_card(card, Space::old, ScanWord::kIsCandidate, prefetch_object);
  for_each_in_card(card, Space::old, ScanWord::kIsCandidate, [&](Header* object) {
    ++work;
    if (is_old_object(object) && (type_of(object).flags & kWeakEntry) != 0) {
      through_entries_->consider(object);
    }
  });
  return work;
}

std::size_t Scan::count(Assists& assists, std::size_t budget) {
  if (walk_.done()) {
    begin(Stage::done);
    return 0;
  }
  return walk_.step(assists, budget, kCardWork, [this](block_map::Card card) {
    std::size_t candidates = 0;
    for (std::size_t index = 0; index < block_map::kRunsInCard; ++index) {
      const block_map::Run run = block_map::run_where(
          block_map::run_of(card, index, tag_of(Space::old)), ScanWord::kIsCandidate);
      candidates += block_map::count_bits(run.granules);
      if (!has_custom_traced_candidates() && edge_table_.has_any_of(run)) {
        has_custom_traced_.store(true, relaxed);
      }
    }
    return candidates;
  });
}

std::size_t Scan::step(Assists& assists, std::size_t budget) {
  switch (stage_) {
    case Stage::clear:
      return clear(assists, budget);
    case Stage::subtract:
      return subtract(assists, budget);
    case Stage::mark_roots:
    case Stage::mark:
      return mark(assists, budget);
    case Stage::mark_entries:
      return mark_through_entries();
    case Stage::count:
      return count(assists, budget);
    case Stage::done:
      break;
  }
  return 0;
}

}  // namespace ftgc::detail
