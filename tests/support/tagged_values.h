// Three hosts' ways to put a number or a reference in one word.
#pragma once

#include <ftgc/ftgc.h>

#include <bit>
#include <cstdint>

namespace ftgc::test {

struct LowBit {
  static constexpr Encoding kEncoding{.mask = 1, .tag = 0};
  static constexpr std::uint64_t bits_of(int number) {
    return static_cast<std::uint64_t>(number) << 1U | 1U;
  }
};

struct SeveralTags {
  static constexpr Encoding kEncoding{.mask = 7, .tag = 1, .last_tag = 3, .nil = 6};
  static constexpr std::uint64_t bits_of(int number) {
    return static_cast<std::uint64_t>(number) << 3U;
  }
};

struct NanBoxed {
  static constexpr Encoding kEncoding{
      .mask = 0xFFFCULL << 48U, .tag = 0xFFFCULL << 48U, .nil = 0x7FFCULL << 48U | 1U};
  static constexpr std::uint64_t bits_of(int number) {
    return std::bit_cast<std::uint64_t>(number + 0.1);
  }
};

template <class Host>
using ValueOf = TaggedRef<Host::kEncoding>;
template <class Host>
using FieldOf = TaggedField<Host::kEncoding>;
template <class Host>
using AtomicOf = AtomicTaggedField<Host::kEncoding>;

template <class Host>
ValueOf<Host> number(int value) {
  return ValueOf<Host>::immediate(Host::bits_of(value));
}

}  // namespace ftgc::test
