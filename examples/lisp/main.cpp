// A small Lisp whose closures and environments form cycles, and whose scripts start threads.
//
//   example-lisp MODE SCRIPT

#include <cstdio>
#include <fstream>
#include <iterator>

#include "builtins.h"
#include "reader.h"

namespace {

std::string read_file(const std::string& path) {
  std::ifstream file(path);
  if (!file) throw lisp::ScriptError("cannot open the file");
  return {std::istreambuf_iterator<char>(file), {}};
}

void run(ftgc::Mode mode, const std::string& script) {
  ftgc::Runtime runtime({.mode = mode});
  const ftgc::Attach attach(runtime);
  const ftgc::Root<lisp::Symbols> symbols(ftgc::make<lisp::Symbols>());
  lisp::Threads threads(runtime);
  // A Root makes collections cheaper: what it reaches is known at once to be alive.
  const ftgc::Root<lisp::Environment> globals(lisp::make_globals(runtime, *symbols, threads));
  for (lisp::Reader reader(script, *symbols); reader.more();)
    lisp::evaluate(reader.read(), globals);
}

}  // namespace

int main(int argc, char** argv) {
  const auto mode = argc == 3 ? ftgc::parse_mode(argv[1]) : std::nullopt;
  if (!mode) {
    std::fprintf(stderr, "usage: %s gil|gil-incremental|stw|concurrent SCRIPT\n", argv[0]);
    return 2;
  }
  try {
    run(*mode, read_file(argv[2]));
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s: %s\n", argv[2], error.what());
    return 1;
  }
}
