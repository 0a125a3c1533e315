#include "gc/backends/map_backend.h"

#include <algorithm>
#include <cstdint>
#include <utility>

#include "alloc/assertion.h"
#include "alloc/depot.h"
#include "gc/mutator/trim.h"
#include "gc/trace/map_set.h"
#include "gc/trace/trial_deletion.h"
#include "gc/trace/vector_set.h"

namespace ftgc::detail {
namespace {

// Moves whole spaces of every card, and gives the cards the flags that result.
void move_spaces(std::initializer_list<Space> from, Space to, std::uint8_t card_flags) noexcept {
  FTGC_ASSERT(world.is_stopped(), "in a pause");
  spoil_validation();
  const bool validated = heap_mode.suspects_are_validated.load(relaxed);
  for_each_card(kHoldsAny, [&](block_map::Card card) {
    if (!validated) block_map::retag(card, tag_of(kSuspect), tag_of(Space::old));
    for (const Space space : from) block_map::retag(card, tag_of(space), tag_of(to));
    const bool keeps_others = block_map::count(card, tag_of(Space::young)) != 0 ||
                              block_map::count(card, tag_of(kSuspect)) != 0 ||
                              block_map::count(card, tag_of(Space::acyclic)) != 0 ||
                              block_map::count(card, tag_of(Space::condemned)) != 0;
    if (keeps_others) {
      block_map::flag_card(card, card_flags);
    } else {
      block_map::set_card_flags(card, card_flags);
    }
  });
  for (const Space space : from) accounts.move_all(space, to);
}

// Sorted address ranges that do not overlap.
class Ranges {
 public:
  void add(std::uintptr_t start, std::size_t bytes) { ranges_.emplace_back(start, start + bytes); }
  void sort() { std::ranges::sort(ranges_); }
  [[nodiscard]] bool contains(const void* pointer) const noexcept {
    const auto address = reinterpret_cast<std::uintptr_t>(pointer);
    const auto after = std::ranges::upper_bound(ranges_, std::pair(address, UINTPTR_MAX));
    return after != ranges_.begin() && address < std::prev(after)->second;
  }

 private:
  std::vector<std::pair<std::uintptr_t, std::uintptr_t>> ranges_;
};

}  // namespace

void MapBackend::test_whole_heap(CollectionState& state) {
  MapSet set(MapSet::WholeHeap{});
  run_trial_deletion(set, state);
}

void MapBackend::test_young(CollectionState& state) {
  MapSet set(MapSet::Young{SIZE_MAX});
  run_trial_deletion(set, state);
}

void MapBackend::retest(CollectionState& state) {
  VectorSet<MapMarks> set(state, Space::old);
  run_trial_deletion(set, state);
}

void MapBackend::for_each(VisitObject visit) const {
  FTGC_ASSERT(world.is_stopped(), "in a pause");
  for_each_card(kHoldsAny, [&](block_map::Card card) {
    for (std::size_t index = index_of(Space::young); index < index_of(Space::condemned); ++index) {
      for_each_in_card(card, static_cast<Space>(index), [&](Header* object) {
        if (const Space space = space_of(object); space != Space::condemned) visit(object, space);
      });
    }
  });
}

void MapBackend::track_acyclic(Ledger& ledger, bool all) noexcept {
  constexpr std::size_t kCardsInAShortPause = 4096;
  for (std::size_t cards = 0; acyclic_after_ && (all || cards < kCardsInAShortPause); ++cards) {
    const block_map::Card card = block_map::next_card(*acyclic_after_, kHoldsFrozen);
    acyclic_after_ = card != 0 ? std::optional(card) : std::nullopt;
    const std::size_t found =
        card != 0 ? block_map::retag(card, tag_of(Space::acyclic), tag_of(Space::old)) : 0;
    if (found != 0) block_map::flag_card(card, kHoldsUnfrozen);
    ledger.objects[index_of(Space::old)] += static_cast<std::int64_t>(found);
  }
}

void MapBackend::freeze(Ledger& /*ledger*/) noexcept {
  move_spaces({Space::young, Space::old}, Space::frozen, kHoldsFrozen);
}

void MapBackend::unfreeze(Ledger& /*ledger*/) noexcept {
  move_spaces({Space::frozen}, Space::old, kHoldsUnfrozen);
}

void MapBackend::untrack_all(Ledger& /*ledger*/) noexcept {
  // Objects are still condemned only if the thread that was destroying them was lost in a fork.
  for_each_card(kHoldsAny, [](block_map::Card card) {
    block_map::retag(card, tag_of(Space::condemned), tag_of(Space::untracked));
    block_map::retag(card, tag_of(Space::acyclic), tag_of(Space::untracked));
  });
  move_spaces({Space::young, Space::old, Space::frozen}, Space::untracked, 0);
  block_map::release_empty_regions();
}

// The pages of threads that have ended are in no heap that mimalloc can walk, so objects there are
// checked only by their number.
void MapBackend::audit(std::vector<std::string>& faults) const {
  await_trimming_threads();
  // To mimalloc, a cached block is one in use.
  Mutator::for_each([](Mutator& thread) { thread.cache.flush(); });
  depot.shrink_to(0);
  Ranges pages;
  Ranges blocks;
  bool complete = true;
  const auto adder = [&complete](Ranges& ranges) {
    return [&complete, &ranges](std::uintptr_t start, std::size_t bytes) {
      try {
        ranges.add(start, bytes);
      } catch (const std::bad_alloc&) {  // which must not pass through mimalloc
        complete = false;
      }
    };
  };
  Mutator::for_each(
      [&](const Mutator& thread) { thread.heaps.audit(adder(pages), adder(blocks)); });
  if (!complete) throw std::bad_alloc();
  pages.sort();
  blocks.sort();
  std::size_t freed = 0;
  for_each([&](const Header* object, Space /*space*/) {
    if (pages.contains(object) && !blocks.contains(object)) ++freed;
  });
  if (freed != 0) faults.push_back(std::to_string(freed) + " tracked objects lie in free blocks");
}

}  // namespace ftgc::detail
