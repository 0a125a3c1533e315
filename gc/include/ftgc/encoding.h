#pragma once

#include <cstdint>

namespace ftgc {

// How a host tells references from immediates in a 64-bit word. A word is a reference if its bits
// under `mask` are from `tag` to `last_tag`, and its bits 3 to 47, the address, are not all zero.
// The mask may use the other bits: the low 3 and the high 16. Those it leaves are the host's too.
//
//   {.mask = 1, .tag = 0}                                  odd words are integers
//   {.mask = 7, .tag = 1, .last_tag = 3, .nil = 6}         three kinds of reference
//   {.mask = 0xFFFCULL << 48, .tag = 0xFFFCULL << 48}      NaN-boxing
struct Encoding {
  std::uint64_t mask = 0;
  std::uint64_t tag = 0;
  std::uint64_t last_tag = tag;
  std::uint64_t nil = 0;  // the immediate that a new, moved-from or cleared value holds
};

namespace detail {

static_assert(sizeof(void*) == sizeof(std::uint64_t), "ftgc: addresses must have 64 bits");

inline constexpr std::uint64_t kAddressBits = 0x0000'FFFF'FFFF'FFF8;
// Of an edge that is an address or null.
inline constexpr Encoding kUntagged{};

[[gnu::always_inline]] constexpr bool has_reference_tag(const Encoding& encoding,
                                                        std::uint64_t word) noexcept {
  return (word & encoding.mask) - encoding.tag <= encoding.last_tag - encoding.tag;
}

// Zero for an immediate.
[[gnu::always_inline]] constexpr std::uint64_t address_in(const Encoding& encoding,
                                                          std::uint64_t word) noexcept {
  return has_reference_tag(encoding, word) ? word & kAddressBits : 0;
}

constexpr bool spares_addresses(const Encoding& encoding) noexcept {
  return (encoding.mask & kAddressBits) == 0;
}
constexpr bool has_possible_tags(const Encoding& encoding) noexcept {
  return ((encoding.tag | encoding.last_tag) & ~encoding.mask) == 0 &&
         encoding.tag <= encoding.last_tag;
}
constexpr bool are_alike(const Encoding& one, const Encoding& other) noexcept {
  return one.mask == other.mask && one.tag == other.tag && one.last_tag == other.last_tag &&
         one.nil == other.nil;
}

}  // namespace detail
}  // namespace ftgc
