// The part of the block map that making and destroying an object write. alloc/block_map.h describes
// the tables.
#pragma once

#include <ftgc/detail/atomic.h>

#include <cstddef>
#include <cstdint>

namespace ftgc::detail::block_map {

using Tag = std::uint8_t;     // 0: nothing here
using Card = std::uintptr_t;  // an address, shifted; 0 is no card

inline constexpr unsigned kGranuleShift = 5;
inline constexpr unsigned kCardShift = 12;
inline constexpr unsigned kTagShift = 2;

template <class T>
[[gnu::always_inline]] inline Atomic<T>& cell(std::uintptr_t table, std::uintptr_t index) noexcept {
  return *reinterpret_cast<Atomic<T>*>(table + index * sizeof(T));
}

[[gnu::always_inline]] inline std::uint8_t encode(const void* address, Tag tag) noexcept {
  return static_cast<std::uint8_t>((std::uintptr_t{tag} << kTagShift) |
                                   ((reinterpret_cast<std::uintptr_t>(address) >> 3U) & 3U));
}

[[gnu::always_inline]] inline Card card_of(const void* address) noexcept {
  return reinterpret_cast<std::uintptr_t>(address) >> kCardShift;
}

// Returns the flags that it had.
std::uint8_t flag_card(Card card, std::uint8_t flags) noexcept;

// Each table is biased, so that a shifted address indexes it.
struct TagTables {
  [[gnu::always_inline]] Atomic<std::uint8_t>& entry(const void* address) const noexcept {
    return cell<std::uint8_t>(entries, reinterpret_cast<std::uintptr_t>(address) >> kGranuleShift);
  }
  [[gnu::always_inline]] bool is_flagged(const void* address, std::uint8_t flag) const noexcept {
    return (cell<std::uint8_t>(cards, card_of(address)).load(relaxed) & flag) != 0;
  }

  std::uintptr_t entries = 0;
  std::uintptr_t cards = 0;
};

}  // namespace ftgc::detail::block_map
