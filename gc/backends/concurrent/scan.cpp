#include "gc/backends/concurrent/scan.h"

#include "alloc/test_hooks.h"
#include "gc/heap/roots.h"

namespace ftgc::detail {
namespace {

// Of going through a card's entries and scratch words, in objects.
constexpr std::size_t kCardWork = 8;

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
  if (block_map::run_where(old, ScanWord::kIsHeldFromOutside).granules != 0)
    runs_left = kRunsAfterOne;
  if (runs_left == 0) return {};
  --runs_left;
  return old;
}

Scan::Scan(Scope scope) noexcept { begin(scope == Scope::all ? Stage::clear : Stage::tally); }

void Scan::begin(Stage stage) noexcept {
  stage_ = stage;
  cards_ = CardCursor(kHoldsUnfrozen);
  if (stage == Stage::mark) runs_ = RunCursor<NearHeldObjects>(kHoldsUnfrozen, {&edge_table_});
  if (stage == Stage::mark_roots) next_root_.emplace();
  stage == Stage::tally ? void(tallying_.emplace(edge_table_)) : tallying_.reset();
}

std::size_t Scan::clear_card() noexcept {
  cards_.done() ? begin(Stage::mark_roots) : block_map::clear_scratch(cards_.take());
  return kCardWork / 2;
}

// It stops at hand-traversed objects, whose targets then seem to be held from outside.
std::size_t Scan::mark_from_roots() {
  constexpr std::size_t kRootsAtOnce = 64;
  if (next_root_ && marker_.stacked() < marker_.kBatch) {
    const auto reach = [&](Header* target) {
      if (marker_.policy().reach(target)) marker_.push(target);
    };
    if (!root_list.advance(*next_root_, kRootsAtOnce, reach)) next_root_.reset();
    if (next_root_) yield_point("scan.among_roots");
    return kRootsAtOnce;
  }
  if (marker_.done()) begin(Stage::tally);
  return marker_.step();
}

std::size_t Scan::tally() {
  if (tallying_ && !tallying_->done()) return tallying_->step();
  begin(Stage::mark);
  return 0;
}

std::size_t Scan::mark_from_outside() {
  if (marker_.stacked() < 2 * marker_.kBatch && !runs_.done()) {
    std::size_t work = kCardWork;
    block_map::run_where(runs_.take(), ScanWord::kIsHeldFromOutside).for_each([&](void* address) {
      auto* object = static_cast<Header*>(address);
      if (marker_.policy().reach(object)) work += marker_.trace_near(object);
    });
    return work;
  }
  if (marker_.done()) begin(Stage::count);
  return marker_.step();
}

std::size_t Scan::count_card() noexcept {
  if (cards_.done()) {
    begin(Stage::done);
    return 0;
  }
  const block_map::Card card = cards_.take();
  for (std::size_t index = 0; index < block_map::kRunsInCard; ++index) {
    const block_map::Run run = block_map::run_where(
        block_map::run_of(card, index, tag_of(Space::old)), ScanWord::kIsCandidate);
    candidates_ += block_map::count_bits(run.granules);
    has_opaque_ = has_opaque_ || edge_table_.has_any_of(run);
  }
  return kCardWork;
}

std::size_t Scan::step() {
  switch (stage_) {
    case Stage::clear:
      return clear_card();
    case Stage::mark_roots:
      return mark_from_roots();
    case Stage::tally:
      return tally();
    case Stage::mark:
      return mark_from_outside();
    case Stage::count:
      return count_card();
    case Stage::done:
      break;
  }
  return 0;
}

}  // namespace ftgc::detail
