#pragma once

#include <cstddef>
#include <optional>
#include <streambuf>
#include <string>
#include <string_view>

namespace ftgc::cli {

inline constexpr std::size_t kMaxLineBytes = std::size_t{64} << 20U;

// Gives the lines of a text, whether they end in LF, CRLF or CR.
class LineReader {
 public:
  explicit LineReader(std::streambuf& text) : text_(text) {}

  // The next line without its end, valid until the next call. Throws std::runtime_error for a line
  // past the limit, for input that is not text, and if reading fails.
  std::optional<std::string_view> next();
  // Of the line that `next` gave or refused, from 1.
  [[nodiscard]] std::size_t number() const { return number_; }

 private:
  std::streambuf& text_;
  bool after_carriage_return_ = false;
  std::string line_;
  std::size_t number_ = 0;
};

}  // namespace ftgc::cli
