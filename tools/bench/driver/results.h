#pragma once

#include <algorithm>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "tools/bench/job.h"

namespace ftgc::bench {

struct Summary {
  double median = 0;
  double spread = 0;  // the range of the runs, as a share of the median
};

// The runs of one case on one system.
struct Runs {
  enum class Status : std::uint8_t { fine, too_slow, failed };

  std::vector<Figures> finished;
  double other_load = 0;  // the most of the cores' time that other programs had in any one
  Status status = Status::fine;
  std::string trouble;  // says why, unless it is fine

  // Nothing unless all went well, since the runs that did finish would be the lucky ones.
  [[nodiscard]] std::optional<Summary> summary(std::string_view figure) const {
    std::vector<double> values;
    for (const Figures& run : finished) {
      if (const auto found = run.find(figure); found != run.end()) values.push_back(found->second);
    }
    if (values.empty() || status != Status::fine) return std::nullopt;
    std::ranges::sort(values);
    const double median = (values[(values.size() - 1) / 2] + values[values.size() / 2]) / 2;
    return Summary{median, median > 0 ? (values.back() - values.front()) / median : 0};
  }
};

// A case's id, and a system's name.
using Cell = std::pair<std::string, std::string_view>;
using Results = std::map<Cell, Runs>;

}  // namespace ftgc::bench
