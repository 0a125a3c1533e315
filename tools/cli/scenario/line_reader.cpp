#include "tools/cli/scenario/line_reader.h"

#include <array>
#include <stdexcept>

namespace ftgc::cli {
namespace {

using namespace std::string_view_literals;

// A multiple of every unit's size, so that only the end of the input can split a unit.
constexpr std::size_t kBlockBytes = 1U << 14U;

struct ByteOrderMark {
  std::string_view bytes;
  std::size_t unit_bytes;
  bool big_endian;
};
// UTF-32 comes first, since UTF-16's little-endian mark is a prefix of its own.
constexpr std::array<ByteOrderMark, 5> kMarks{{{"\xFF\xFE\0\0"sv, 4, false},
                                               {"\0\0\xFE\xFF"sv, 4, true},
                                               {"\xFF\xFE"sv, 2, false},
                                               {"\xFE\xFF"sv, 2, true},
                                               {"\xEF\xBB\xBF"sv, 1, false}}};

}  // namespace

std::optional<std::string_view> LineReader::next() {
  if (number_++ == 0 && refill()) detect_encoding();
  line_.clear();
  while (const std::optional<char32_t> unit = next_unit()) {
    const bool ends_crlf = after_carriage_return_ && *unit == '\n';
    after_carriage_return_ = *unit == '\r';
    if (ends_crlf) continue;
    if (*unit == '\n' || *unit == '\r') return line_;
    if (*unit == 0) throw std::runtime_error("a NUL character: this is not a text file");
    append(*unit);
    if (line_.size() > kMaxLineBytes) {
      throw std::runtime_error("the line is longer than the limit of " +
                               std::to_string(kMaxLineBytes >> 20U) + " MiB");
    }
  }
  if (line_.empty()) return std::nullopt;
  return line_;
}

bool LineReader::refill() {
  block_.resize(kBlockBytes);
  input_.read(block_.data(), kBlockBytes);
  if (input_.bad()) throw std::runtime_error("the file cannot be read");
  block_.resize(static_cast<std::size_t>(input_.gcount()));
  position_ = 0;
  return !block_.empty();
}

void LineReader::detect_encoding() {
  for (const ByteOrderMark& mark : kMarks) {
    if (!block_.starts_with(mark.bytes)) continue;
    position_ = mark.bytes.size();
    unit_bytes_ = mark.unit_bytes;
    big_endian_ = mark.big_endian;
    return;
  }
  // A scenario starts with an ASCII character, half of which is zero in UTF-16.
  if (block_.size() >= 2 && (block_[0] == 0) != (block_[1] == 0)) {
    unit_bytes_ = 2;
    big_endian_ = block_[0] == 0;
  }
}

std::optional<char32_t> LineReader::next_unit() {
  if (position_ == block_.size() && !refill()) return std::nullopt;
  if (block_.size() - position_ < unit_bytes_) {
    throw std::runtime_error("the file ends in the middle of a UTF-" +
                             std::to_string(unit_bytes_ * 8) + " character");
  }
  char32_t unit = 0;
  for (std::size_t byte = 0; byte < unit_bytes_; ++byte) {
    const std::size_t shift = 8 * (big_endian_ ? unit_bytes_ - 1 - byte : byte);
    unit |= char32_t{static_cast<unsigned char>(block_[position_++])} << shift;
  }
  return unit;
}

void LineReader::append(char32_t unit) {
  if (unit < 0x80 || unit_bytes_ == 1) {
    line_ += static_cast<char>(unit);
    return;
  }
  // Characters past the first plane can matter only as the wrong ones, so any stand-in will do.
  if (unit > 0xFFFF || (unit >= 0xD800 && unit <= 0xDFFF)) unit = 0xFFFD;
  if (unit < 0x800) {
    line_ += static_cast<char>(0xC0U | unit >> 6U);
  } else {
    line_ += static_cast<char>(0xE0U | unit >> 12U);
    line_ += static_cast<char>(0x80U | (unit >> 6U & 0x3FU));
  }
  line_ += static_cast<char>(0x80U | (unit & 0x3FU));
}

}  // namespace ftgc::cli
