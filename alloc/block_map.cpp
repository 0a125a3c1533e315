#include "alloc/block_map.h"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>

#include "alloc/system/pages.h"

namespace ftgc::detail::block_map {
namespace {

constexpr std::size_t kRegionCards = std::size_t{1} << (kRegionShift - kCardShift);
constexpr std::size_t kRegionGranules = std::size_t{1} << (kRegionShift - kGranuleShift);
constexpr std::size_t kHugePage = std::size_t{2} << 20U;
// Whose scratch words fill a huge page, which is one part of that table.
constexpr std::size_t kRegionsInPart = kHugePage / (kRegionGranules * sizeof(std::uint32_t));

// Relaxed: a wrong entry costs only time.
constinit std::array<Atomic<bool>, (kLargestArena >> kRegionShift) / kRegionsInPart> is_faulted_in;

std::size_t part_of(Card card) noexcept {
  return (card / kRegionCards - tables.first_region) / kRegionsInPart;
}

Atomic<std::uint8_t>& card_flags(Card card) noexcept {
  return cell<std::uint8_t>(tables.cards, card);
}
Atomic<std::uint8_t>& region_flags(std::uintptr_t region) noexcept {
  return cell<std::uint8_t>(tables.regions, region);
}

void clear_flags(Atomic<std::uint8_t>& word, std::uint8_t flags) noexcept {
  const std::uint8_t present = word.load(relaxed);
  if ((present & flags) != 0) word.store(static_cast<std::uint8_t>(present & ~flags), relaxed);
}

constexpr int kWritable = PROT_READ | PROT_WRITE;

bool allow(const void* cells, std::size_t bytes, int access) noexcept {
  const auto start = reinterpret_cast<std::uintptr_t>(cells);
  const std::uintptr_t page = start & ~(static_cast<std::uintptr_t>(getpagesize()) - 1);
  return mprotect(reinterpret_cast<void*>(page), start + bytes - page, access) == 0;
}

// A region's cells fill whole pages of up to 64 KiB. Locked ones stay, and keep their contents.
template <class T>
void release_regions(std::uintptr_t table, std::uintptr_t region, std::size_t count) noexcept {
  pages::discard(&cell<T>(table, region * kRegionGranules), count * kRegionGranules * sizeof(T));
}

}  // namespace

std::size_t table_bytes(std::size_t arena_bytes) noexcept {
  return (arena_bytes >> kGranuleShift) * (sizeof(std::uint32_t) + 1) +
         (arena_bytes >> kCardShift) * (sizeof(FreeCard) + 1) + (arena_bytes >> kRegionShift) +
         sizeof(std::uint64_t);
}

bool place_tables(std::uintptr_t arena_base, std::size_t arena_bytes, std::uintptr_t at) noexcept {
  const auto place = [&](unsigned shift, std::size_t cell_bytes) {
    const std::uintptr_t biased = at - (arena_base >> shift) * cell_bytes;
    at += (arena_bytes >> shift) * cell_bytes;
    return biased;
  };
  tables.scratch = place(kGranuleShift, sizeof(std::uint32_t));
  tables.entries = place(kGranuleShift, 1);
  tables.free_cards = place(kCardShift, sizeof(FreeCard));
  tables.cards = place(kCardShift, 1);
  at += sizeof(std::uint64_t);  // no card follows the last
  tables.regions = place(kRegionShift, 1);
  tables.first_region = arena_base >> kRegionShift;
  tables.end_region.store(tables.first_region, relaxed);
  const void* entries = &entry(reinterpret_cast<const void*>(arena_base));
  return allow(entries, at - reinterpret_cast<std::uintptr_t>(entries), PROT_READ) &&
         allow(&region_flags(tables.first_region), arena_bytes >> kRegionShift, kWritable);
}

bool make_writable(std::uintptr_t start, std::size_t bytes) noexcept {
  const auto* address = reinterpret_cast<const void*>(start);
  const std::size_t granules = bytes >> kGranuleShift;
  const std::size_t cards = bytes >> kCardShift;
  return allow(&entry(address), granules, kWritable) &&
         allow(&scratch(address), granules * sizeof(std::uint32_t), kWritable) &&
         allow(&free_card(start >> kCardShift), cards * sizeof(FreeCard), kWritable) &&
         allow(&card_flags(start >> kCardShift), cards, kWritable);
}

void advise_huge_pages(std::uintptr_t start, std::size_t bytes) noexcept {
  const auto advise = [](const void* cells, std::size_t length) {
    const std::uintptr_t page = reinterpret_cast<std::uintptr_t>(cells) & ~(kHugePage - 1);
    length = std::max(length, kHugePage);
    if (allow(reinterpret_cast<void*>(page), length, kWritable)) {
      pages::use_huge(reinterpret_cast<void*>(page), length, true);
    }
  };
  const auto* address = reinterpret_cast<const void*>(start);
  advise(&entry(address), bytes >> kGranuleShift);
  advise(&scratch(address), (bytes >> kGranuleShift) * sizeof(std::uint32_t));
}

std::uint8_t flag_card(Card card, std::uint8_t flags) noexcept {
  const std::uint8_t had = card_flags(card).fetch_or(flags, relaxed);
  const std::uintptr_t region = card / kRegionCards;
  if ((region_flags(region).load(relaxed) & flags) == flags) return had;
  region_flags(region).fetch_or(flags, relaxed);
  std::uintptr_t end = tables.end_region.load(relaxed);
  while (end <= region && !tables.end_region.compare_exchange(end, region + 1, relaxed)) {
  }
  return had;
}

Card next_card(Card card, std::uint8_t flags) noexcept {
  card = std::max(card + 1, tables.first_region * kRegionCards);
  const Card end = tables.end_region.load(relaxed) * kRegionCards;
  while (card < end) {
    if ((region_flags(card / kRegionCards).load(relaxed) & flags) == 0) {
      card = (card / kRegionCards + 1) * kRegionCards;
    } else if ((cell<std::uint64_t>(tables.cards, card / 8).load(relaxed) & (flags * kEveryByte)) ==
               0) {
      card = (card / 8 + 1) * 8;
    } else if ((card_flags(card).load(relaxed) & flags) == 0) {
      ++card;
    } else {
      return card;
    }
  }
  return 0;
}

bool unflag_card(Card card, std::uint8_t flag) noexcept {
  return (card_flags(card).fetch_and(static_cast<std::uint8_t>(~flag), relaxed) & flag) != 0;
}

void unflag_regions(std::uint8_t flag) noexcept {
  const std::uintptr_t end = tables.end_region.load(relaxed);
  for (std::uintptr_t region = tables.first_region; region < end; ++region) {
    if ((region_flags(region).load(relaxed) & flag) == 0) continue;
    region_flags(region).fetch_and(static_cast<std::uint8_t>(~flag), relaxed);
  }
}

void set_card_flags(Card card, std::uint8_t flags) noexcept {
  if (card_flags(card).load(relaxed) == flags) return;
  card_flags(card).store(0, relaxed);
  if (flags != 0) flag_card(card, flags);
}

void clear_card_flags(Card card, std::uint8_t flags) noexcept {
  clear_flags(card_flags(card), flags);
}

void clear_region_flags(std::uint8_t flags) noexcept {
  const std::uintptr_t end = tables.end_region.load(relaxed);
  for (std::uintptr_t region = tables.first_region; region < end; ++region) {
    clear_flags(region_flags(region), flags);
  }
}

void release_empty_regions() noexcept {
  const std::uintptr_t end = tables.end_region.load(relaxed);
  for (std::uintptr_t region = tables.first_region; region < end; ++region) {
    if (region_flags(region).load(relaxed) == 0) continue;
    std::uint64_t flags = 0;
    for (std::size_t word = 0; word < kRegionCards / 8; ++word) {
      flags |= cell<std::uint64_t>(tables.cards, region * (kRegionCards / 8) + word).load(relaxed);
    }
    if (flags != 0) continue;
    region_flags(region).store(0, relaxed);
    release_regions<std::uint8_t>(tables.entries, region, 1);
  }
}

bool release_scratch(std::size_t part) noexcept {
  // A part may reach past the last region in use.
  const std::uintptr_t region = tables.first_region + part * kRegionsInPart;
  if (region >= tables.end_region.load(relaxed)) return false;
  release_regions<std::uint32_t>(tables.scratch, region, kRegionsInPart);
  is_faulted_in[part].store(false, relaxed);
  return true;
}

void fault_in_scratch_of(Card card) noexcept {
  if (is_faulted_in[part_of(card)].load(relaxed)) return;
  const auto page = static_cast<std::uintptr_t>(getpagesize());
  const auto* words = &cell<std::uint32_t>(tables.scratch, card * kCardGranules);
  pages::fault_in(reinterpret_cast<void*>(reinterpret_cast<std::uintptr_t>(words) & ~(page - 1)),
                  page);
  is_faulted_in[part_of(card)].store(true, relaxed);
}

void fault_in_scratch(std::uint8_t flags) noexcept {
  for (Card card = next_card(0, flags); card != 0;) {
    fault_in_scratch_of(card);
    const std::uintptr_t next_part = tables.first_region + (part_of(card) + 1) * kRegionsInPart;
    card = next_card(next_part * kRegionCards - 1, flags);
  }
}

void clear_scratch(Card card) noexcept {
  std::memset(static_cast<void*>(&cell<std::uint32_t>(tables.scratch, card * kCardGranules)), 0,
              kCardGranules * sizeof(std::uint32_t));
}

}  // namespace ftgc::detail::block_map
