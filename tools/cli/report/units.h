// Numbers and lists as people read them.
#pragma once

#include <absl/strings/str_format.h>

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

namespace ftgc::cli {

// Three significant digits, and no exponent.
inline std::string rounded(double value) {
  if (value != 0 && value < 0.001) return absl::StrFormat("%.6f", value);
  return value < 999.5 ? absl::StrFormat("%.3g", value) : absl::StrFormat("%.0f", value);
}

inline std::string count_text(std::uint64_t count) {
  std::string text = std::to_string(count);
  for (std::size_t end = text.size(); end > 3; end -= 3) text.insert(end - 3, ",");
  return text;
}

// "1 thread", "2 threads".
inline std::string counted(std::uint64_t count, const std::string& noun) {
  return count_text(count) + " " + noun + (count == 1 ? "" : "s");
}

// "gil, stw and concurrent".
inline std::string listed(const std::vector<std::string>& names) {
  std::string text;
  for (std::size_t index = 0; index < names.size(); ++index) {
    if (index != 0) text += index + 1 == names.size() ? " and " : ", ";
    text += names[index];
  }
  return text;
}

inline std::string duration_text(double microseconds) {
  if (microseconds < 999.5) return rounded(microseconds) + " µs";
  if (microseconds < 999'500) return rounded(microseconds / 1e3) + " ms";
  return rounded(microseconds / 1e6) + " s";
}

inline std::string seconds_text(double seconds) { return rounded(seconds) + " s"; }
inline std::string share_text(double share) { return rounded(share * 100) + "%"; }
inline std::string bytes_text(double bytes) { return rounded(bytes / (1U << 20U)) + " MiB"; }
inline std::string speed_text(double per_second) { return rounded(per_second / 1e6) + " M/s"; }

}  // namespace ftgc::cli
