#include <ftgc/options.h>

#include <absl/strings/ascii.h>

#include <algorithm>

namespace ftgc {

std::string_view to_string(Mode mode) noexcept {
  switch (mode) {
    case Mode::gil:
      return "gil";
    case Mode::gil_incremental:
      return "gil-incremental";
    case Mode::stw:
      return "stw";
    case Mode::concurrent:
      return "concurrent";
  }
  return "unknown";
}

std::optional<Mode> parse_mode(std::string_view name) noexcept {
  const auto canonical = [](char letter) {
    return letter == '_' ? '-' : absl::ascii_tolower(static_cast<unsigned char>(letter));
  };
  for (const Mode mode : {Mode::gil, Mode::gil_incremental, Mode::stw, Mode::concurrent}) {
    if (std::ranges::equal(name, to_string(mode), {}, canonical)) return mode;
  }
  return std::nullopt;
}

}  // namespace ftgc
