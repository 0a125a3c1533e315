#include "runtime/observe/quote.h"

#include <array>
#include <bit>
#include <cstddef>

namespace ftgc::detail {
namespace {

struct Character {
  char32_t code = 0;
  std::size_t bytes = 0;  // 0 if the text does not start with UTF-8
};

bool continues_character(char byte) { return (static_cast<unsigned char>(byte) & 0xC0U) == 0x80U; }

Character first_character(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text.front());
  const auto bytes = static_cast<std::size_t>(std::countl_one(lead));
  if (bytes == 0) return {lead, 1};
  if (bytes == 1 || bytes > 4 || bytes > text.size()) return {};
  char32_t code = lead & (0x7FU >> bytes);
  for (const char byte : text.substr(1, bytes - 1)) {
    if (!continues_character(byte)) return {};
    code = code << 6U | (static_cast<unsigned char>(byte) & 0x3FU);
  }
  constexpr std::array<char32_t, 5> kLeastCode{0, 0, 0x80, 0x800, 0x10000};
  const bool surrogate = code >= 0xD800 && code <= 0xDFFF;
  if (code < kLeastCode[bytes] || code > 0x10FFFF || surrogate) return {};
  return {code, bytes};
}

void append_hex(std::string& out, std::string_view prefix, char byte) {
  constexpr std::string_view kDigits = "0123456789abcdef";
  const auto value = static_cast<unsigned char>(byte);
  out.append(prefix).append({kDigits[value / 16U], kDigits[value % 16U]});
}

// Spells out in hexadecimal whatever is not a character that `keep` accepts.
std::string spell_out(std::string_view text, bool (*keep)(char32_t)) {
  std::string out;
  while (!text.empty()) {
    const auto [code, bytes] = first_character(text);
    if (bytes != 0 && keep(code)) {
      out.append(text.substr(0, bytes));
      text.remove_prefix(bytes);
    } else {
      append_hex(out, "\\x", text.front());
      text.remove_prefix(1);
    }
  }
  return out;
}

}  // namespace

std::string printable(std::string_view text) {
  return spell_out(text, [](char32_t code) {
    const bool control = code < 0x20 || (code >= 0x7F && code < 0xA0);
    return !control && code != 0xFFFE && code != 0xFFFF;  // XML, and so SVG, forbids those two
  });
}

std::string json_string(std::string_view text) {
  std::string out = "\"";
  for (const char byte : spell_out(text, [](char32_t) { return true; })) {
    if (static_cast<unsigned char>(byte) < 0x20) {
      append_hex(out, "\\u00", byte);
      continue;
    }
    if (byte == '"' || byte == '\\') out += '\\';
    out += byte;
  }
  return out += '"';
}

std::string dot_label(std::string_view text) {
  constexpr std::size_t kColumns = 100;
  std::string out = "\"";
  std::size_t characters = 0;
  for (const char byte : printable(text)) {
    // Each line is a string of its own, since Graphviz limits both their length and a box's width.
    if (!continues_character(byte) && characters++ == kColumns) {
      out += R"(\n" + ")";
      characters = 1;
    }
    if (byte == '"' || byte == '\\') out += '\\';
    out += byte;
    if (byte == '&') out += "amp;";  // Graphviz decodes HTML entities even in a plain label
  }
  return out += '"';
}

}  // namespace ftgc::detail
