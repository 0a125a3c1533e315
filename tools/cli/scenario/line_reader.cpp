#include "tools/cli/scenario/line_reader.h"

#include <stdexcept>

namespace ftgc::cli {

std::optional<std::string_view> LineReader::next() {
  ++number_;
  line_.clear();
  while (!unread_.empty() || !(unread_ = decoder_.next()).empty()) {
    const char byte = unread_.front();
    unread_.remove_prefix(1);
    const bool ends_crlf = after_carriage_return_ && byte == '\n';
    after_carriage_return_ = byte == '\r';
    if (ends_crlf) continue;
    if (byte == '\n' || byte == '\r') return line_;
    if (byte == 0) throw std::runtime_error("a NUL character: this is not a text file");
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
