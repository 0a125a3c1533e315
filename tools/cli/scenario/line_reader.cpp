#include "tools/cli/scenario/line_reader.h"

#include <stdexcept>

#include "tools/cli/text/decoder.h"

namespace ftgc::cli {

std::optional<std::string_view> LineReader::next() {
  ++number_;
  line_.clear();
  for (int code = 0; (code = text_.sbumpc()) != std::streambuf::traits_type::eof();) {
    const auto byte = static_cast<char>(code);
    const bool ends_crlf = after_carriage_return_ && byte == '\n';
    after_carriage_return_ = byte == '\r';
    if (ends_crlf) continue;
    if (byte == '\n' || byte == '\r') return line_;
    if (byte == 0) throw std::runtime_error(kNulFault);
    line_ += byte;
    if (line_.size() > kMaxLineBytes) {
      throw std::runtime_error("the line is longer than the limit of " +
                               std::to_string(kMaxLineBytes >> 20U) + " MiB");
    }
  }
  if (line_.empty()) return std::nullopt;
  return line_;
}

}  // namespace ftgc::cli
