// What ftgc promises to reach, mostly as ratios within one run.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "tools/bench/driver/results.h"

namespace ftgc::bench {

// The median of one figure.
struct Term {
  Cell cell;
  std::string_view figure;
};

struct Target {
  enum class Relation : std::uint8_t { at_most, at_least, exactly };

  std::string measure;  // in words
  Term value;
  std::optional<Term> divisor;
  Relation relation = Relation::at_most;
  double bound = 0;
  // If set, the ratio of the two terms above is divided by that of these.
  std::optional<std::pair<Term, Term>> baseline{};

  [[nodiscard]] bool uses(const Cell& cell) const {
    return value.cell == cell || (divisor && divisor->cell == cell) ||
           (baseline && (baseline->first.cell == cell || baseline->second.cell == cell));
  }
};

struct Verdict {
  enum class Kind : std::uint8_t { met, missed, not_measured };

  Kind kind = Kind::not_measured;
  std::optional<double> measured{};
};

std::vector<Target> all_targets();

// A target is missed if a run of ftgc that it needs failed or ran out of time.
Verdict judge(const Target& target, const Results& results);

}  // namespace ftgc::bench
