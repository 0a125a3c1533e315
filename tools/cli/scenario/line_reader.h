#pragma once

#include <cstddef>
#include <istream>
#include <optional>
#include <string>
#include <string_view>

namespace ftgc::cli {

inline constexpr std::size_t kMaxLineBytes = std::size_t{64} << 20U;

// Gives the lines of a text as UTF-8, however an editor saved it: as UTF-8, UTF-16 or UTF-32, with
// or without a byte-order mark, and with LF, CRLF or CR. Bytes that are not UTF-8 pass unchanged.
class LineReader {
 public:
  explicit LineReader(std::istream& input) : input_(input) {}

  // The next line without its end, valid until the next call. Throws std::runtime_error for a line
  // past the limit, for input that is not text, and if reading fails.
  std::optional<std::string_view> next();
  // Of the line that `next` gave or refused, from 1.
  [[nodiscard]] std::size_t number() const { return number_; }

 private:
  bool refill();
  void detect_encoding();
  std::optional<char32_t> next_unit();
  void append(char32_t unit);

  std::istream& input_;
  std::string block_;
  std::size_t position_ = 0;
  std::size_t unit_bytes_ = 1;
  bool big_endian_ = false;
  bool after_carriage_return_ = false;
  std::string line_;
  std::size_t number_ = 0;
};

}  // namespace ftgc::cli
