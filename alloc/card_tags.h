// The tags of one card of the block map, many at a time.
#pragma once

#ifdef __SSE2__
#include <emmintrin.h>
#endif

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>

#include "alloc/block_map.h"

namespace ftgc::detail::block_map {

// Without the instruction, which a build for any x86-64 may not use, std::popcount is a call.
constexpr std::size_t count_bits(std::uint64_t bits) noexcept {
  bits -= bits >> 1U & 0x5555555555555555;
  bits = (bits & 0x3333333333333333) + (bits >> 2U & 0x3333333333333333);
  return ((bits + (bits >> 4U)) & 0x0F0F0F0F0F0F0F0F) * kEveryByte >> 56U;
}

// Some of 64 granules in a row.
struct Run {
  // Calls visit(void*) for the address in each, in rising order.
  template <class Visit>
  [[gnu::always_inline]] void for_each(Visit&& visit) const {
    const std::uintptr_t start = first << kGranuleShift;
    const Atomic<std::uint8_t>* entries = &cell<std::uint8_t>(tables.entries, first);
    for (std::uint64_t left = granules; left != 0; left &= left - 1) {
      const std::uintptr_t index = static_cast<unsigned>(__builtin_ctzll(left));
      const std::uintptr_t word = entries[index].load(relaxed) & 3U;
      visit(reinterpret_cast<void*>(start + (index << kGranuleShift) + (word << 3U)));
    }
  }

  // Starts to fetch the lines on which they begin, and those just after.
  template <bool ForWriting>
  [[gnu::always_inline]] void prefetch() const noexcept {
    const std::uint64_t touched = granules | granules << 1U;
    for (std::uint64_t lines = (touched | touched >> 1U) & 0x5555555555555555; lines != 0;
         lines &= lines - 1) {
      const std::uintptr_t granule = first + static_cast<unsigned>(std::countr_zero(lines));
      __builtin_prefetch(reinterpret_cast<void*>(granule << kGranuleShift), ForWriting ? 1 : 0);
    }
  }

  std::uintptr_t first;    // an address, shifted
  std::uint64_t granules;  // a bit for each
};
inline constexpr std::size_t kRunsInCard = kCardGranules / 64;

using Entries [[gnu::vector_size(16)]] = std::uint8_t;

// All ones where an entry has the tag.
inline Entries match(Entries entries, Tag tag) noexcept {
  return reinterpret_cast<Entries>((entries & 0xFCU) == static_cast<Tag>(tag << kTagShift));
}

inline std::uint64_t top_bits(Entries bytes) noexcept {
#ifdef __SSE2__
  return static_cast<std::uint64_t>(_mm_movemask_epi8(reinterpret_cast<__m128i>(bytes)));
#else
  const auto gather = [](std::uint64_t word) {
    return ((word & 0x8080808080808080) * 0x0002040810204081) >> 56U;
  };
  const auto words = std::bit_cast<std::array<std::uint64_t, 2>>(bytes);
  return gather(words[0]) | gather(words[1]) << 8U;
#endif
}

// The granules of one run of the card that have the tag. Other threads may be writing.
[[gnu::always_inline]] inline Run run_of(Card card, std::size_t index, Tag tag) noexcept {
  using Words [[gnu::vector_size(16)]] = std::uint64_t;
  Run run{card * kCardGranules + index * 64, 0};
  const Atomic<std::uint64_t>* words = &cell<std::uint64_t>(tables.entries, run.first / 8);
#pragma GCC unroll 4
  for (std::size_t part = 0; part < 4; ++part) {
    const Words pair{words[2 * part].load(relaxed), words[2 * part + 1].load(relaxed)};
    run.granules |= top_bits(match(reinterpret_cast<Entries>(pair), tag)) << (16 * part);
  }
  return run;
}

template <class Visit>
[[gnu::always_inline]] inline void for_each(Card card, Tag tag, Visit&& visit) {
  for (std::size_t index = 0; index < kRunsInCard; ++index)
    run_of(card, index, tag).for_each(visit);
}

// Those of the run whose word is `wanted`, which should be simple enough to vectorise.
template <class Wanted>
[[gnu::always_inline]] inline Run select(Run run, const std::uint32_t* words,
                                         Wanted wanted) noexcept {
  std::array<std::uint8_t, 64> flags;
  for (std::size_t i = 0; i < flags.size(); ++i) flags[i] = wanted(words[i]) ? UINT8_MAX : 0;
  std::uint64_t chosen = 0;
  const auto parts = std::bit_cast<std::array<Entries, 4>>(flags);
  for (std::size_t part = 0; part < 4; ++part) chosen |= top_bits(parts[part]) << (16 * part);
  return {run.first, run.granules & chosen};
}

// The same by their scratch words, which no other thread may be writing.
template <class Wanted>
[[gnu::always_inline]] inline Run run_where(Run run, Wanted wanted) noexcept {
  if (run.granules == 0) return run;
  std::array<std::uint32_t, 64> words;
  std::memcpy(&words, &cell<std::uint32_t>(tables.scratch, run.first), sizeof words);
  return select(run, words.data(), wanted);
}

// The same, a little more slowly, where one may be.
template <class Wanted>
[[gnu::always_inline]] inline Run run_where_beside_writers(Run run, Wanted wanted) noexcept {
  if (run.granules == 0) return run;
  using Pair [[gnu::vector_size(16)]] = std::uint64_t;
  const Atomic<std::uint64_t>* from = &cell<std::uint64_t>(tables.scratch, run.first / 2);
  std::array<std::uint32_t, 64> words;
  for (std::size_t part = 0; part < words.size() / 4; ++part) {
    const Pair pair{from[2 * part].load(relaxed), from[2 * part + 1].load(relaxed)};
    std::memcpy(&words[4 * part], &pair, sizeof pair);
  }
  return select(run, words.data(), wanted);
}

template <class Wanted, class Visit>
[[gnu::always_inline]] inline void for_each_where(Card card, Tag tag, Wanted wanted,
                                                  Visit&& visit) {
  for (std::size_t index = 0; index < kRunsInCard; ++index) {
    run_where(run_of(card, index, tag), wanted).for_each(visit);
  }
}

// Changes the tag of those of the run that still have it, eight at a time, beside other writers.
// Acq_rel carries on the order of each entry's last store. False if none had it.
inline bool try_retag(Run run, Tag from, Tag to) noexcept {
  constexpr std::uint64_t kLow = 0x7F * kEveryByte;
  bool changed = false;
  for (std::uintptr_t first = run.first; run.granules != 0; run.granules >>= 8U, first += 8) {
    // The top bit of each byte says whether it is of the run, and then whether it has another tag.
    const std::uint64_t chosen = ((run.granules & 0xFFU) * kEveryByte & 0x8040201008040201) + kLow;
    Atomic<std::uint64_t>& word = cell<std::uint64_t>(tables.entries, first / 8);
    for (std::uint64_t old = word.load(relaxed);;) {
      const std::uint64_t other =
          ((old >> kTagShift & 0x3F * kEveryByte) ^ from * kEveryByte) + kLow;
      const std::uint64_t ones = (chosen & ~other & ~kLow) >> 7U;
      if (ones == 0) break;
      changed = true;
      if (word.compare_exchange(old, old ^ ones * static_cast<Tag>((from ^ to) << kTagShift),
                                acq_rel))
        break;
    }
  }
  return changed;
}

// The same for a thread that alone writes the run's entries, though others may read them.
[[gnu::always_inline]] inline void retag_alone(Run run, Tag from, Tag to) noexcept {
  if (run.granules == 0) return;
  using Words [[gnu::vector_size(16)]] = std::uint64_t;
  Atomic<std::uint64_t>* words = &cell<std::uint64_t>(tables.entries, run.first / 8);
#pragma GCC unroll 4
  for (std::size_t part = 0; part < 4; ++part) {
    const auto old = reinterpret_cast<Entries>(
        Words{words[2 * part].load(relaxed), words[2 * part + 1].load(relaxed)});
    const auto pair = reinterpret_cast<Words>(
        old ^ (match(old, from) & static_cast<Tag>((from ^ to) << kTagShift)));
    words[2 * part].store(pair[0], relaxed);
    words[2 * part + 1].store(pair[1], relaxed);
  }
}

// For the one thread that uses the scratch words just now. `change` should be simple, too.
template <class Change>
[[gnu::always_inline]] inline void change_scratch(Card card, Change change) noexcept {
  void* table = &cell<std::uint32_t>(tables.scratch, card * kCardGranules);
  std::array<std::uint32_t, kCardGranules> words;
  std::memcpy(&words, table, sizeof words);
  for (std::uint32_t& word : words) word = change(word);
  std::memcpy(table, &words, sizeof words);
}

// The rest need every other writer of the card stopped.

using CardEntries = std::array<Entries, kCardGranules / sizeof(Entries)>;
inline CardEntries entries_of(Card card) noexcept {
  CardEntries entries;
  std::memcpy(&entries, &cell<std::uint8_t>(tables.entries, card * kCardGranules), sizeof entries);
  return entries;
}

inline std::size_t sum_of(Entries bytes) noexcept {
  const auto words = std::bit_cast<std::array<std::uint64_t, 2>>(bytes);
  return ((words[0] + words[1]) * kEveryByte) >> 56U;
}

inline std::size_t count(Card card, Tag tag) noexcept {
  Entries found{};
  for (const Entries entries : entries_of(card)) found -= match(entries, tag);
  return sum_of(found);
}

// Returns how many entries changed.
inline std::size_t retag(Card card, Tag from, Tag to) noexcept {
  CardEntries all = entries_of(card);
  Entries found{};
  for (Entries& entries : all) {
    const Entries matches = match(entries, from);
    found -= matches;
    entries ^= matches & static_cast<Tag>((from ^ to) << kTagShift);
  }
  const std::size_t changed = sum_of(found);
  if (changed == 0) return 0;  // a page shared with a forked parent stays shared
  void* table = &cell<std::uint8_t>(tables.entries, card * kCardGranules);
  std::memcpy(table, &all, sizeof all);
  return changed;
}

}  // namespace ftgc::detail::block_map
