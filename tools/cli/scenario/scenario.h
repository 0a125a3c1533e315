// A scenario of format version 1, as docs/command.md describes it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <istream>
#include <stdexcept>
#include <string>
#include <vector>

#include "tools/cli/machine_memory.h"
#include "tools/cli/text/decoder.h"

namespace ftgc::cli {

inline constexpr std::uint64_t kMaxId = 999'999'999'999'999'999;
inline constexpr std::size_t kMaxThreads = 1024;         // running at once, the main one included
inline constexpr std::size_t kMaxActions = 500'000'000;  // steps, with one for each id of a list
// Blank lines and comments in a row, so that an endless stream of them ends too.
inline constexpr std::size_t kMaxBytesWithoutStep = std::size_t{128} << 20U;

// For the steps as read. A growing array takes twice its size, and playing them takes more.
inline std::size_t default_step_memory() { return machine_memory_bytes() / 4; }

// Objects are numbered densely, in the order in which the scenario makes them.
using ObjectIndex = std::uint32_t;

enum class ObjectKind : std::uint8_t { node, finalizer, resurrect, weak, weak_with_callback };

constexpr bool is_weak(ObjectKind kind) {
  return kind == ObjectKind::weak || kind == ObjectKind::weak_with_callback;
}

struct ScenarioObject {
  std::uint64_t id = 0;
  ObjectKind kind = ObjectKind::node;
};

// A step, or one id's share of a `link` or `drop`.
struct Action {
  enum class Verb : std::uint8_t {
    node,
    weak,
    link,
    unlink,
    hold,
    drop,
    thread,
    exit,
    show,
    collect,
    settle
  };

  Verb verb = Verb::show;
  std::uint32_t line = 0;
  ObjectIndex a = 0;  // for `thread` and `exit`, a slot below kMaxThreads; the main thread has 0
  ObjectIndex b = 0;
};

struct Scenario {
  std::string file;
  std::vector<ScenarioObject> objects;
  std::vector<Action> actions;
};

// Its message reads "file:line: cause".
class ScenarioError : public std::runtime_error {
 public:
  ScenarioError(const std::string& file, std::size_t line, const std::string& cause)
      : std::runtime_error(file + ":" + std::to_string(line) + ": " + cause) {}
};

// Checks all that is known without playing, and throws ScenarioError at the first fault. Which
// objects are rooted is not known, since finalizers root them too.
Scenario parse_scenario(std::streambuf& text, const std::string& file,
                        std::size_t step_memory = default_step_memory());
// "-" is standard input.
Scenario read_scenario(const std::string& path, const std::string& encoding = kDefaultEncoding);

}  // namespace ftgc::cli
