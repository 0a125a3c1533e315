// Any bytes are either refused with a file and a line, or give one result in every mode and
// encoding.
#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <sstream>
#include <string>

#include "tests/tools/cli/fuzzing.h"
#include "tools/cli/scenario/player.h"

namespace {

using ftgc::Mode;
using ftgc::test::require;

// The state lines, and then the error if there is one.
std::string outcome(const std::string& bytes, const char* encoding, Mode mode) {
  std::istringstream input(bytes);
  ftgc::cli::Decoder text(input, encoding);
  std::ostringstream output;
  try {
    const ftgc::cli::Scenario scenario = ftgc::cli::parse_scenario(text, "input");
    if (!scenario.actions.empty()) ftgc::cli::replay(scenario, mode, output);
  } catch (const ftgc::cli::ScenarioError& error) {
    const std::string message = error.what();
    require(message.starts_with("input:") && !message.starts_with("input:0"), "errors give a line");
    ftgc::test::require_safe(message);
    output << message;
  }
  return output.str();
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::string bytes(data, data + size);
  std::string twin = bytes;
  const char* encoding = "UTF-8";
  if (std::all_of(data, data + size, [](std::uint8_t byte) { return byte != 0 && byte < 0x80; })) {
    encoding = "UTF-16BE";
    twin = "\xFE\xFF";
    for (const char byte : bytes) twin.append(1, '\0').append(1, byte);
  }
  require(outcome(bytes, "UTF-8", Mode::gil) ==
              outcome(twin, encoding, static_cast<Mode>(1 + size % 3)),
          "neither the mode nor the encoding changes the result");
  return 0;
}
