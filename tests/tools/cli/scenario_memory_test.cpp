#include <gtest/gtest.h>

#include <sstream>
#include <string>

#include "tools/cli/scenario/scenario.h"

namespace ftgc::cli {
namespace {

// The error for `lines` lines, each of which is `step` and its own number, in one MiB.
std::string refusal_of(const std::string& step, int lines) {
  std::stringstream text;
  for (int line = 1; line <= lines; ++line) text << step << line << '\n';
  try {
    parse_scenario(*text.rdbuf(), "steps", 1U << 20U);
  } catch (const ScenarioError& error) {
    return error.what();
  }
  return "";
}

TEST(ScenarioMemory, BoundsStepsAndObjects) {
  const std::string cause = ": the steps are past the limit of 1 MiB of memory on this machine";
  EXPECT_EQ(refusal_of("show #", 65'536), "");
  EXPECT_EQ(refusal_of("show #", 70'000), "steps:65537" + cause);
  EXPECT_EQ(refusal_of("node ", 70'000), "steps:16385" + cause);
}

}  // namespace
}  // namespace ftgc::cli
