#include "tools/cli/text/decoder.h"

#include <algorithm>
#include <array>
#include <stdexcept>
#include <utility>

namespace ftgc::cli {
namespace {

using namespace std::string_view_literals;

// A multiple of every unit's size, so that only the end of the input can split a unit.
constexpr std::size_t kBlockBytes = 1U << 14U;
constexpr char32_t kReplacement = 0xFFFD;

struct Encoding {
  std::string_view mark;
  std::size_t unit_bytes;
  bool big_endian;

  // Both of our formats start with an ASCII character, all but one byte of which is zero.
  [[nodiscard]] bool fits_unmarked(std::string_view text) const {
    if (text.size() < unit_bytes) return false;
    const std::string_view unit = text.substr(0, unit_bytes);
    return (big_endian ? unit.back() : unit.front()) != 0 &&
           static_cast<std::size_t>(std::ranges::count(unit, 0)) == unit_bytes - 1;
  }
};
// UTF-32 comes first, since UTF-16's little-endian mark is a prefix of its own.
constexpr std::array<Encoding, 5> kEncodings{{{"\xFF\xFE\0\0"sv, 4, false},
                                              {"\0\0\xFE\xFF"sv, 4, true},
                                              {"\xFF\xFE"sv, 2, false},
                                              {"\xFE\xFF"sv, 2, true},
                                              {"\xEF\xBB\xBF"sv, 1, false}}};

constexpr bool is_high_surrogate(char32_t unit) { return unit >= 0xD800 && unit < 0xDC00; }
constexpr bool is_low_surrogate(char32_t unit) { return unit >= 0xDC00 && unit < 0xE000; }

}  // namespace

std::string_view Decoder::next() {
  decoded_.clear();
  while (decoded_.empty()) {
    if (unread_.empty()) read_block();
    if (block_.empty()) {
      if (std::exchange(high_surrogate_, 0) != 0) append(kReplacement);
      break;
    }
    if (unit_bytes_ == 0) detect_encoding();
    decode_block();
  }
  return decoded_;
}

void Decoder::read_block() {
  block_.resize(kBlockBytes);
  input_.read(block_.data(), kBlockBytes);
  if (input_.bad()) throw std::runtime_error("the file cannot be read");
  block_.resize(static_cast<std::size_t>(input_.gcount()));
  unread_ = block_;
}

void Decoder::detect_encoding() {
  const auto* found = std::ranges::find_if(
      kEncodings, [&](const Encoding& each) { return unread_.starts_with(each.mark); });
  if (found != kEncodings.end()) {
    unread_.remove_prefix(found->mark.size());
  } else {
    found = std::ranges::find_if(kEncodings,
                                 [&](const Encoding& each) { return each.fits_unmarked(unread_); });
  }
  const Encoding& encoding = found != kEncodings.end() ? *found : kEncodings.back();
  unit_bytes_ = encoding.unit_bytes;
  big_endian_ = encoding.big_endian;
}

void Decoder::decode_block() {
  if (unit_bytes_ == 1) {
    decoded_ = std::exchange(unread_, {});
    return;
  }
  if (!unread_.empty() && unread_.size() < unit_bytes_) {
    throw std::runtime_error("the file ends in the middle of a UTF-" +
                             std::to_string(unit_bytes_ * 8) + " character");
  }
  for (; unread_.size() >= unit_bytes_; unread_.remove_prefix(unit_bytes_)) {
    char32_t unit = 0;
    for (std::size_t byte = 0; byte < unit_bytes_; ++byte) {
      const std::size_t place = big_endian_ ? byte : unit_bytes_ - 1 - byte;
      unit = unit << 8U | static_cast<unsigned char>(unread_[place]);
    }
    append_unit(unit);
  }
}

void Decoder::append_unit(char32_t unit) {
  if (const char32_t high = std::exchange(high_surrogate_, 0)) {
    if (is_low_surrogate(unit)) return append(0x10000 + ((high - 0xD800) << 10U) + (unit - 0xDC00));
    append(kReplacement);
  }
  if (unit_bytes_ == 2 && is_high_surrogate(unit)) {
    high_surrogate_ = unit;
  } else {
    const bool is_character =
        unit <= 0x10FFFF && !is_high_surrogate(unit) && !is_low_surrogate(unit);
    append(is_character ? unit : kReplacement);
  }
}

void Decoder::append(char32_t code) {
  constexpr std::array<char32_t, 4> kLeads{0, 0xC0, 0xE0, 0xF0};
  unsigned more = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  decoded_ += static_cast<char>(kLeads[more] | code >> (6 * more));
  while (more-- != 0) decoded_ += static_cast<char>(0x80U | (code >> (6 * more) & 0x3FU));
}

}  // namespace ftgc::cli
