/// \file
/// How a tagged value tells a reference from an immediate.
#pragma once

#include <cstdint>

namespace ftgc {

/// Says which 64-bit words are references. Every other word is an *immediate*, such as a small
/// integer.
///
/// A word is a reference if two things hold. Its bits under `mask` are from `tag` to `last_tag`.
/// And its bits 3 to 47, which are the address, are not all zero.
///
/// | scheme | encoding |
/// | --- | --- |
/// | odd words are integers | `{.mask = 1, .tag = 0}` |
/// | three kinds of reference | `{.mask = 7, .tag = 1, .last_tag = 3, .nil = 6}` |
/// | NaN-boxing | `{.mask = 0xFFFCULL << 48, .tag = 0xFFFCULL << 48}` |
///
/// Under NaN-boxing, a NaN from outside the program can look like a reference. So store one fixed
/// NaN in place of all others.
/// \ingroup tagged
struct Encoding {
  /// The bits that hold the tag. It may use the low 3 and the high 16 bits. Any of those that it
  /// leaves out are yours to use too.
  std::uint64_t mask = 0;
  /// The lowest tag that marks a reference.
  std::uint64_t tag = 0;
  /// The highest tag that marks a reference.
  std::uint64_t last_tag = tag;
  /// The immediate that a new, moved-from or cleared value holds.
  std::uint64_t nil = 0;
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
