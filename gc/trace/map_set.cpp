#include "gc/trace/map_set.h"

namespace ftgc::detail {
namespace {

std::size_t relabel(block_map::Card card, Space from, Space to) noexcept {
  return block_map::retag(card, tag_of(from), tag_of(to));
}
std::size_t count(block_map::Card card, Space space) noexcept {
  return block_map::count(card, tag_of(space));
}
std::uint8_t frozen_flag(block_map::Card card) noexcept {
  return count(card, Space::frozen) + count(card, Space::acyclic) != 0 ? kHoldsFrozen : 0;
}

}  // namespace

MapSet::MapSet(WholeHeap /*all*/) {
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

MapSet::MapSet(Young young) {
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

AddressRange MapSet::addresses_of(std::size_t first, std::size_t end) const noexcept {
  if (first == end) return {};
  return {cards_[first] << block_map::kCardShift, (cards_[end - 1] + 1 - cards_[first])
                                                      << block_map::kCardShift};
}

std::size_t MapSet::clear_gc_refs() noexcept {
  // While it reads, the words of old neighbours belong to the concurrent scan.
  const bool shares_words = heap_mode.scanning.load(relaxed);
  std::size_t unreached = 0;
  std::erase_if(cards_, [&](block_map::Card card) {
    const std::size_t here = count(card, Space::testing);
    unreached += here;
    if (here == 0) {
      relabel(card, Space::reached, Space::old);
    } else if (shares_words) {
      for_each_in_card(card, Space::testing,
                       [](Header* object) { MapMarks::gc_refs(object).store(0, relaxed); });
    } else {
      block_map::clear_scratch(card);
    }
    return here == 0;
  });
  return unreached;
}

std::span<Header* const> MapSet::gather(std::size_t& piece, std::size_t end,
                                        Buffer& buffer) const noexcept {
  Header** next = buffer.data();
  for (; piece < end && next < buffer.data() + kLeastInRun; ++piece) {
    for_each_in_card(cards_[piece], Space::testing, [&](Header* object) { *next++ = object; });
  }
  return {buffer.data(), next};
}

void MapSet::close(CollectionState& state) {
  PackedObjects garbage;
  garbage.reserve(cards_.size() * block_map::kRunsInCard);
  for (const block_map::Card card : cards_) {
    for (std::size_t index = 0; index < block_map::kRunsInCard; ++index) {
      garbage.add(block_map::run_of(card, index, tag_of(Space::testing)));
    }
  }
  const auto dead = static_cast<std::int64_t>(garbage.size());
  if (state.may_pack && state.traits.are_unobserved()) {
    garbage.note_types(state.traits.type_flags);
    state.packed = std::move(garbage);
  } else {
    state.objects.reserve(garbage.size());
    garbage.for_each([&](Header* object) { state.objects.push_back(object); });
    state.dead = garbage.size();
  }
  for (const block_map::Card card : cards_) {
    relabel(card, Space::reached, Space::old);
    relabel(card, Space::testing, Space::condemned);
  }
  cards_.clear();
  state.self.ledger.objects[index_of(Space::old)] -= dead;
}

}  // namespace ftgc::detail
