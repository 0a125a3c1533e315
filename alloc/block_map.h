// Side tables over the arena, through which the heaps are walked.
//
//   granule   32 bytes   one entry: a 3-bit tag, and which of its four words the tag is about
//                        one 32-bit scratch word
//   card      4 KiB      flags that say which kinds of tag it may hold
//   region    2 MiB      the union of its cards' flags
//
// Tagged addresses are at least a granule apart. Unlike mimalloc's own walk, this one finds the
// blocks of exited threads once each, never reports a freed block, writes to no page of the heap,
// and may run beside the heap's owner.
//
// Accesses are relaxed unless they say otherwise: pauses order them, and a reader outside a pause
// takes what it sees as a guess.
#pragma once

#include <ftgc/detail/atomic.h>
#include <ftgc/detail/block_tags.h>

#include <bit>
#include <cstddef>
#include <cstdint>

namespace ftgc::detail::block_map {

static_assert(std::endian::native == std::endian::little && sizeof(void*) == 8);

inline constexpr unsigned kRegionShift = 21;
inline constexpr std::size_t kCardGranules = std::size_t{1} << (kCardShift - kGranuleShift);

struct Tables : TagTables {
  std::uintptr_t scratch = 0;
  std::uintptr_t regions = 0;
  std::uintptr_t first_region = 0;
  Atomic<std::uintptr_t> end_region;  // no flag is set from here on
};
inline constinit Tables tables;

std::size_t table_bytes(std::size_t arena_bytes) noexcept;
void place_tables(std::uintptr_t arena_base, std::size_t arena_bytes, std::uintptr_t at) noexcept;
void advise_huge_pages(std::uintptr_t start, std::size_t bytes) noexcept;

[[gnu::always_inline]] inline Atomic<std::uint8_t>& entry(const void* address) noexcept {
  return tables.entry(address);
}
[[gnu::always_inline]] inline Atomic<std::uint32_t>& scratch(const void* address) noexcept {
  return cell<std::uint32_t>(tables.scratch,
                             reinterpret_cast<std::uintptr_t>(address) >> kGranuleShift);
}
[[gnu::always_inline]] inline Tag tag_at(const void* address) noexcept {
  return entry(address).load(relaxed) >> kTagShift;
}

// The first card after `card` that has one of `flags`, or 0.
Card next_card(Card card, std::uint8_t flags) noexcept;

// These need every other writer of the tables stopped.
void set_card_flags(Card card, std::uint8_t flags) noexcept;
void clear_card_flags(Card card, std::uint8_t flags) noexcept;
void clear_region_flags(std::uint8_t flags) noexcept;  // for flags that no card has any more
void release_empty_regions() noexcept;
// Zeroes all scratch words, by giving their memory back.
void release_scratch() noexcept;

inline constexpr std::size_t kCardWords = kCardGranules / 8;
inline constexpr std::uint64_t kEveryByte = 0x0101010101010101;

inline Atomic<std::uint64_t>& card_word(Card card, std::size_t word) noexcept {
  return cell<std::uint64_t>(tables.entries, card * kCardWords + word);
}

// 1 in each byte whose entry has the tag.
inline std::uint64_t match(std::uint64_t entries, Tag tag) noexcept {
  const std::uint64_t difference = ((entries >> 2U) & (7 * kEveryByte)) ^ (tag * kEveryByte);
  return (~(difference + 7 * kEveryByte) >> 3U) & kEveryByte;
}

inline std::size_t sum_of_bytes(std::uint64_t bytes) noexcept {
  return (bytes * kEveryByte) >> 56U;
}

inline std::size_t count(Card card, Tag tag) noexcept {
  std::uint64_t found = 0;
  for (std::size_t word = 0; word < kCardWords; ++word) {
    found += match(card_word(card, word).load(relaxed), tag);
  }
  return sum_of_bytes(found);
}

// Returns how many entries changed. Other writers of the card are stopped.
inline std::size_t retag(Card card, Tag from, Tag to) noexcept {
  std::uint64_t changed = 0;
  for (std::size_t word = 0; word < kCardWords; ++word) {
    const std::uint64_t entries = card_word(card, word).load(relaxed);
    const std::uint64_t found = match(entries, from);
    if (found == 0) continue;  // a page shared with a forked parent stays shared
    card_word(card, word).store(entries ^ (found * static_cast<Tag>((from ^ to) << 2U)), relaxed);
    changed += found;
  }
  return sum_of_bytes(changed);
}

// Calls visit(void*) for each address of the card that has the tag, in rising order.
template <class Visit>
[[gnu::always_inline]] inline void for_each(Card card, Tag tag, Visit&& visit) {
  constexpr std::uint64_t kGatherBytes = 0x0102040810204080;
  for (std::size_t first = 0; first < kCardWords; first += 8) {
    std::uint64_t granules = 0;
    for (std::size_t word = 0; word < 8; ++word) {
      const std::uint64_t found = match(card_word(card, first + word).load(relaxed), tag);
      granules |= ((found * kGatherBytes) >> 56U) << (8 * word);
    }
    for (; granules != 0; granules &= granules - 1) {
      const std::uintptr_t granule =
          card * kCardGranules + first * 8 + static_cast<unsigned>(std::countr_zero(granules));
      const std::uintptr_t word = cell<std::uint8_t>(tables.entries, granule).load(relaxed) & 3U;
      visit(reinterpret_cast<void*>((granule << kGranuleShift) | (word << 3U)));
    }
  }
}

void clear_scratch(Card card) noexcept;

}  // namespace ftgc::detail::block_map
