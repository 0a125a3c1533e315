#pragma once

#include <iconv.h>

#include <array>
#include <cstddef>
#include <istream>
#include <streambuf>
#include <string>

namespace ftgc::cli {

inline constexpr const char* kDefaultEncoding = "UTF-8";
// UTF-16 or UTF-32 with no byte-order mark is valid UTF-8, and full of these.
inline constexpr const char* kNulFault =
    "a NUL character: this is not a text file, or it needs --encoding, such as UTF-16LE";

// Gives a text as UTF-8, by iconv, without its byte-order mark. Once all before a fault has been
// given, reading throws std::runtime_error. A std::istream would hide that, so read the buffer.
class Decoder final : public std::streambuf {
 public:
  // Throws std::runtime_error if iconv does not know the encoding.
  Decoder(std::istream& input, std::string encoding);
  ~Decoder() override { iconv_close(converter_); }
  Decoder(const Decoder&) = delete;
  Decoder& operator=(const Decoder&) = delete;

 private:
  static constexpr std::size_t kBlockBytes = 1U << 14U;

  int_type underflow() override;
  // False at the end of the input.
  bool read_block();

  std::istream& input_;
  std::string encoding_;
  iconv_t converter_;
  std::string undecoded_;
  std::array<char, kBlockBytes> decoded_{};
};

}  // namespace ftgc::cli
