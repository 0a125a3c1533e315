#include "tools/cli/text/printable.h"

#include <absl/strings/str_format.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <nlohmann/json.hpp>

namespace ftgc::cli {
namespace {

struct CodeRange {
  std::uint32_t first;
  std::uint32_t last;
};
constexpr std::array<CodeRange, 5> kUnprintable{{
    {0x00, 0x1F},
    {0x7F, 0x9F},
    {0x2028, 0x202E},  // these and the next break a line or reorder what follows
    {0x2066, 0x2069},
    {0xFFFE, 0xFFFF},  // XML forbids them
}};

// By the JSON writer's own rule.
std::string as_utf8(std::string_view text) {
  using nlohmann::json;
  return json::parse(json(text).dump(-1, ' ', false, json::error_handler_t::replace))
      .get<std::string>();
}

}  // namespace

std::string printable(std::string_view text) {
  if (std::ranges::all_of(text, [](char byte) { return byte >= ' ' && byte <= '~'; })) {
    return std::string(text);
  }
  const std::string valid = as_utf8(text);
  std::string shown;
  for (std::string_view rest = valid; !rest.empty();) {
    const auto lead = static_cast<unsigned char>(rest.front());
    const auto ones = static_cast<unsigned>(std::countl_one(lead));
    const std::string_view character = rest.substr(0, std::max(ones, 1U));
    rest.remove_prefix(character.size());

    std::uint32_t code = lead & (0x7FU >> ones);
    for (const char byte : character.substr(1)) code = code * 64 + (byte & 0x3F);
    const auto holds_code = [code](CodeRange of) { return of.first <= code && code <= of.last; };
    if (std::ranges::none_of(kUnprintable, holds_code)) {
      shown += character;
    } else {
      shown += code < 0x80 ? absl::StrFormat("\\x%02x", code) : absl::StrFormat("\\u%04x", code);
    }
  }
  return shown;
}

}  // namespace ftgc::cli
