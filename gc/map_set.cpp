#include "gc/map_set.h"

namespace ftgc::detail {
namespace {

std::size_t relabel(block_map::Card card, Space from, Space to) noexcept {
  return block_map::retag(card, tag_of(from), tag_of(to));
}
std::size_t count(block_map::Card card, Space space) noexcept {
  return block_map::count(card, tag_of(space));
}
std::uint8_t frozen_flag(block_map::Card card) noexcept {
  return count(card, Space::frozen) != 0 ? kHoldsFrozen : 0;
}

}  // namespace

MapSet::MapSet(WholeHeap /*all*/) : whole_heap_(true) {
  for_each_card(kHoldsUnfrozen, [&](block_map::Card card) { cards_.push_back(card); });
  std::erase_if(cards_, [&](block_map::Card card) {
    const std::size_t members =
        relabel(card, Space::young, Space::testing) + relabel(card, Space::old, Space::testing);
    size_ += members;
    if (members != 0 || count(card, Space::condemned) != 0) {
      block_map::clear_card_flags(card, kHoldsYoung);
    } else {
      block_map::set_card_flags(card, frozen_flag(card));
    }
    return members == 0;
  });
  block_map::clear_region_flags(kHoldsYoung);
  block_map::release_empty_regions();
  accounts.move_all(Space::young, Space::old);
}

MapSet::MapSet(Young young) : whole_heap_(false) {
  for_each_card(kHoldsYoung, [&](block_map::Card card) { cards_.push_back(card); });
  std::erase_if(cards_, [&](block_map::Card card) {
    block_map::clear_card_flags(card, kHoldsYoung);
    if (size_ >= young.most) {
      relabel(card, Space::young, Space::old);
      return true;
    }
    const std::size_t members = relabel(card, Space::young, Space::testing);
    size_ += members;
    return members == 0;
  });
  block_map::clear_region_flags(kHoldsYoung);
  accounts.move_all(Space::young, Space::old);
}

MapSet::~MapSet() {
  for (const block_map::Card card : cards_) {
    relabel(card, Space::testing, Space::old);
    relabel(card, Space::reached, Space::old);
  }
}

std::size_t MapSet::clear_tallies(std::size_t first, std::size_t end) noexcept {
  if (!whole_heap_) {
    // The words of old neighbours belong to the concurrent scan.
    for_each_unreached(first, end,
                       [](Header* object) { MapMarks::tally(object).store(0, relaxed); });
    return size_;
  }
  std::size_t unreached = 0;
  for (std::size_t i = first; i < end; ++i) {
    const std::size_t here = count(cards_[i], Space::testing);
    if (here != 0) block_map::clear_scratch(cards_[i]);
    unreached += here;
  }
  return unreached;
}

void MapSet::close(Trial& trial) {
  std::size_t dead = 0;
  for (const block_map::Card card : cards_) dead += count(card, Space::testing);
  trial.objects.reserve(dead);
  for (const block_map::Card card : cards_) {
    relabel(card, Space::reached, Space::old);
    if (dead == 0) continue;
    for_each_in_card(card, Space::testing,
                     [&](Header* object) { trial.objects.push_back(object); });
    relabel(card, Space::testing, Space::condemned);
  }
  cards_.clear();
  trial.dead = dead;
  trial.self.ledger.objects[index_of(Space::old)] -= static_cast<std::int64_t>(dead);
}

}  // namespace ftgc::detail
