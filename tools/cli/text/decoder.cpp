#include "tools/cli/text/decoder.h"

#include <absl/strings/str_format.h>

#include <cerrno>
#include <cstdint>
#include <stdexcept>
#include <string_view>
#include <utility>

namespace ftgc::cli {

Decoder::Decoder(std::istream& input, std::string encoding)
    : input_(input),
      encoding_(std::move(encoding)),
      converter_(iconv_open("UTF-8", encoding_.c_str())) {
  if (reinterpret_cast<std::intptr_t>(converter_) != -1) return;
  throw std::runtime_error("unknown encoding '" + encoding_ + "'; `iconv --list` names them");
}

Decoder::int_type Decoder::underflow() {
  while (gptr() == egptr()) {
    char* from = undecoded_.data();
    std::size_t left = undecoded_.size();
    char* to = decoded_.data();
    std::size_t room = decoded_.size();
    const bool is_wrong =
        iconv(converter_, &from, &left, &to, &room) == SIZE_MAX && errno == EILSEQ;
    undecoded_.erase(0, undecoded_.size() - left);

    if (to != decoded_.data()) {
      const bool has_mark =
          eback() == nullptr && std::string_view(decoded_.data(), to).starts_with("\uFEFF");
      setg(decoded_.data(), decoded_.data() + (has_mark ? 3 : 0), to);
    } else if (is_wrong) {
      throw std::runtime_error(absl::StrFormat(
          "the text is not %s at the byte 0x%02x; name its encoding with --encoding, such as "
          "UTF-16 or CP1252",
          encoding_, static_cast<unsigned char>(undecoded_.front())));
    } else if (!read_block()) {
      if (undecoded_.empty()) return traits_type::eof();
      throw std::runtime_error("the file ends in the middle of a " + encoding_ + " character");
    }
  }
  return traits_type::to_int_type(*gptr());
}

bool Decoder::read_block() {
  const std::size_t kept = undecoded_.size();
  undecoded_.resize(kept + kBlockBytes);
  input_.read(undecoded_.data() + kept, kBlockBytes);
  undecoded_.resize(kept + static_cast<std::size_t>(input_.gcount()));
  if (input_.bad()) throw std::runtime_error("the file cannot be read");
  return undecoded_.size() != kept;
}

}  // namespace ftgc::cli
