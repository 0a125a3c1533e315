#pragma once

#include <cstddef>
#include <istream>
#include <string>
#include <string_view>

namespace ftgc::cli {

// Gives a text as UTF-8, however an editor or a shell saved it: as UTF-8, UTF-16 or UTF-32, with or
// without a byte-order mark. Bytes that are not UTF-8 pass unchanged, and a unit of the other two
// that is no character becomes U+FFFD.
class Decoder {
 public:
  explicit Decoder(std::istream& input) : input_(input) {}

  // The next piece, valid until the next call, and empty only at the end. Throws std::runtime_error
  // if reading fails, or once all before a cut character has been given.
  std::string_view next();

 private:
  void read_block();
  void detect_encoding();
  void decode_block();
  void append_unit(char32_t unit);
  void append(char32_t code);

  std::istream& input_;
  std::string block_;
  std::string_view unread_;     // of block_
  std::size_t unit_bytes_ = 0;  // 0 until the first block is read
  bool big_endian_ = false;
  char32_t high_surrogate_ = 0;  // waits for its other half
  std::string decoded_;
};

}  // namespace ftgc::cli
