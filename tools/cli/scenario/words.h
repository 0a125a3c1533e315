#pragma once

#include <absl/strings/escaping.h>

#include <array>
#include <cstddef>
#include <string>
#include <string_view>

namespace ftgc::cli {

// The words of a line of UTF-8, up to its comment.
class Words {
 public:
  explicit Words(std::string_view line) : rest_(line.substr(0, line.find('#'))) { skip_blanks(); }

  [[nodiscard]] bool empty() const { return rest_.empty(); }
  // An empty word once there are no more.
  std::string_view take() {
    std::size_t length = 0;
    while (length < rest_.size() && blank_length(rest_.substr(length)) == 0) ++length;
    const std::string_view word = rest_.substr(0, length);
    rest_.remove_prefix(length);
    skip_blanks();
    return word;
  }

 private:
  static std::size_t blank_length(std::string_view text) {
    // What pasted or joined text holds unseen: no-break, thin, zero-width and ideographic spaces,
    // and a second byte-order mark.
    static constexpr std::array<std::string_view, 6> kWideBlanks{
        "\xC2\xA0", "\xE2\x80\xAF", "\xE2\x80\x89", "\xE2\x80\x8B", "\xE3\x80\x80", "\xEF\xBB\xBF"};
    if (text.empty()) return 0;
    const char first = text.front();
    if (static_cast<unsigned char>(first) < 0x80) {
      constexpr char kDosEndOfFile = '\x1A';
      return first == ' ' || (first >= '\t' && first <= '\r') || first == kDosEndOfFile ? 1 : 0;
    }
    for (const std::string_view blank : kWideBlanks) {
      if (text.starts_with(blank)) return blank.size();
    }
    return 0;
  }
  void skip_blanks() {
    while (const std::size_t length = blank_length(rest_)) rest_.remove_prefix(length);
  }

  std::string_view rest_;
};

// A word as an error message shows it: short, and with nothing that a terminal would act on.
inline std::string quote(std::string_view word) {
  constexpr std::size_t kShown = 40;
  return "'" + absl::CHexEscape(std::string(word.substr(0, kShown))) +
         (word.size() > kShown ? "...'" : "'");
}

}  // namespace ftgc::cli
