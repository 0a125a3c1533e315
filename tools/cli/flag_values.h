// Reads the values of flags. Each function throws BadValue, whose message names the cause.
#pragma once

#include <absl/strings/ascii.h>
#include <absl/strings/numbers.h>
#include <absl/strings/str_split.h>
#include <ftgc/options.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

#include "tools/cli/report/units.h"
#include "tools/cli/scenario/route.h"
#include "tools/cli/scenario/words.h"
#include "tools/cli/text/decoder.h"
#include "workloads/shape_names.h"

namespace ftgc::cli {

class BadValue : public std::invalid_argument {
 public:
  using std::invalid_argument::invalid_argument;
};

// Such as 2.5, 1e6, 50k or 10M.
inline double number_from(const std::string& text, double least, double most) {
  const double scale = text.ends_with('k') || text.ends_with('K') ? 1e3
                       : text.ends_with('M')                      ? 1e6
                                                                  : 1;
  double number = 0;
  if (!absl::SimpleAtod(text.substr(0, text.size() - (scale == 1 ? 0 : 1)), &number)) {
    throw BadValue(quote(text) + " is not a number");
  }
  number *= scale;
  if (!(number >= least && number <= most)) {
    throw BadValue(quote(text) + " is outside the limits, " + rounded(least) + " to " +
                   rounded(most));
  }
  return number;
}

inline std::size_t count_from(const std::string& text, double least, double most) {
  const double number = number_from(text, least, most);
  // 1.1M is not quite whole in binary.
  if (std::abs(number - std::round(number)) > 1e-6) {
    throw BadValue(quote(text) + " is not a whole number");
  }
  return static_cast<std::size_t>(std::round(number));
}

inline Mode mode_from(const std::string& text) {
  if (const std::optional<Mode> mode = parse_mode(text)) return *mode;
  throw BadValue("unknown mode " + quote(text) +
                 "; the modes are gil, gil-incremental, stw and concurrent");
}

inline Route route_from(const std::string& text) {
  for (const Route route : {Route::collect, Route::steps, Route::automatic}) {
    if (absl::AsciiStrToLower(text) == to_string(route)) return route;
  }
  throw BadValue("unknown route " + quote(text) + "; the routes are collect, steps and automatic");
}

inline std::vector<std::string> workload_names() {
  std::vector<std::string> names{"churn", "mixed", "aging"};
  for (const std::string_view shape : workloads::kShapeNames) names.emplace_back(shape);
  return names;
}

inline std::string workload_from(const std::string& text) {
  std::string name = absl::AsciiStrToLower(text);
  std::ranges::replace(name, '_', '-');
  if (std::ranges::count(workload_names(), name) != 0) return name;
  throw BadValue("unknown workload " + quote(text) + "; the workloads are " +
                 listed(workload_names()));
}

inline std::string path_from(const std::string& text) {
  if (text.empty()) throw BadValue("the file name is empty");
  return text;
}

inline std::string encoding_from(const std::string& text) {
  // To iconv, an empty name is the locale's, and a suffix after // has it skip faults.
  if (text.empty() || text.find('/') != std::string::npos) {
    throw BadValue(quote(text) + " is not the name of an encoding");
  }
  try {
    std::istringstream nothing;
    const Decoder known(nothing, text);
  } catch (const std::runtime_error& error) {
    throw BadValue(error.what());
  }
  return absl::AsciiStrToUpper(text);
}

// Different values, with commas between them.
template <class Read>
auto list_from(const std::string& text, Read read) {
  std::vector<decltype(read(text))> values;
  for (const absl::string_view part : absl::StrSplit(text, ',')) {
    const std::string item(absl::StripAsciiWhitespace(part));
    const auto value = read(item);
    if (std::ranges::count(values, value) != 0) throw BadValue(quote(item) + " is listed twice");
    values.push_back(value);
  }
  return values;
}

}  // namespace ftgc::cli
