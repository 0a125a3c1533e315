// Side tables over the arena, through which the heaps are walked.
//
//   granule   32 bytes   one entry: a 6-bit tag, and which of its four words the tag is about
//                        one 32-bit scratch word
//   card      4 KiB      flags that say which kinds of tag it may hold
//                        which of its blocks are in the depot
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

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>

namespace ftgc::detail::block_map {

static_assert(std::endian::native == std::endian::little && sizeof(void*) == 8);

inline constexpr std::size_t kLargestArena = std::size_t{1} << 40U;
inline constexpr unsigned kRegionShift = 21;
inline constexpr std::size_t kCardGranules = std::size_t{1} << (kCardShift - kGranuleShift);

struct Tables : TagTables {
  std::uintptr_t scratch = 0;
  std::uintptr_t free_cards = 0;
  std::uintptr_t regions = 0;
  std::uintptr_t first_region = 0;
  Atomic<std::uintptr_t> end_region;  // no flag is set from here on
};
inline constinit Tables tables;

std::size_t table_bytes(std::size_t arena_bytes) noexcept;
// `at` is inaccessible memory. Any address's entry can then be read, and the rest is used only for
// parts of the range that `make_writable` has had. Both are false if the system refuses.
bool place_tables(std::uintptr_t arena_base, std::size_t arena_bytes, std::uintptr_t at) noexcept;
bool make_writable(std::uintptr_t start, std::size_t bytes) noexcept;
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

inline void prefetch_tags(Card card) noexcept {
  const auto* first = &entry(reinterpret_cast<const void*>(card << kCardShift));
  for (std::size_t line = 0; line < kCardGranules; line += 64) __builtin_prefetch(first + line, 1);
}

// The depot's record of a card, under the depot's lock.
struct FreeCard {
  std::array<std::uint64_t, 4> blocks;  // a bit for each 16 bytes
  Card next;
  std::size_t block_bytes;  // 0 unless it is queued
};
inline FreeCard& free_card(Card card) noexcept {
  return *reinterpret_cast<FreeCard*>(tables.free_cards + card * sizeof(FreeCard));
}

// The first card after `card` that has one of `flags`, or 0.
Card next_card(Card card, std::uint8_t flags) noexcept;

inline bool has_card_flag(Card card, std::uint8_t flag) noexcept {
  return (cell<std::uint8_t>(tables.cards, card).load(relaxed) & flag) != 0;
}
// For a flag that no other thread is setting. True for the one thread that took it off.
bool unflag_card(Card card, std::uint8_t flag) noexcept;
void unflag_regions(std::uint8_t flag) noexcept;

// These need every other writer of the tables stopped.
void set_card_flags(Card card, std::uint8_t flags) noexcept;
void clear_card_flags(Card card, std::uint8_t flags) noexcept;
void clear_region_flags(std::uint8_t flags) noexcept;  // for flags that no card has any more
void release_empty_regions() noexcept;
// Gives back the memory of part 0, 1, 2 and so on of the scratch words. False past the end.
bool release_scratch(std::size_t part) noexcept;
// Has the system supply the scratch words of the cards with one of `flags`, unless it has already.
// The first touch of a huge page can take milliseconds, which a short pause cannot spare.
void fault_in_scratch(std::uint8_t flags) noexcept;
void fault_in_scratch_of(Card card) noexcept;

inline constexpr std::uint64_t kEveryByte = 0x0101010101010101;

// For the one thread that uses the scratch words just now.
void clear_scratch(Card card) noexcept;

}  // namespace ftgc::detail::block_map
