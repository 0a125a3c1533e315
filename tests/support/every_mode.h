#pragma once

#include <ftgc/ftgc.h>

#include <algorithm>
#include <mutex>
#include <optional>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#include "tests/support/lean_gtest.h"

namespace ftgc::test {

inline Mode mode_of(Mode mode) { return mode; }

// A fixture with a runtime in the mode under test, automatic collection off, and this thread
// attached. A diagnostic that the test does not take, such as a leak at shutdown, fails it.
template <class Param>
class RuntimeFixture : public testing::TestWithParam<Param> {
 protected:
  void SetUp() override { restart({.automatic = false}); }
  void TearDown() override {
    stop();
    for (const Diagnostic& left : take_diagnostics()) ADD_FAILURE() << left.message;
  }

  // Replaces the runtime. The mode and the diagnostic hook are filled in. Neither time nor the size
  // of the process brings a collection, since a test controls neither.
  void restart(Options options) {
    options.collection_interval = {};
    options.watch_process_memory = false;
    restart_with_every_trigger(std::move(options));
  }
  void restart_with_every_trigger(Options options) {
    stop();
    options.mode = mode_under_test();
    options.read_environment = false;
    options.on_diagnostic = [this](const Diagnostic& diagnostic) {
      const std::lock_guard lock(diagnostics_mutex_);
      diagnostics_.push_back(diagnostic);
    };
    runtime_.emplace(std::move(options));
    attach_.emplace(runtime());
  }
  void stop() {
    attach_.reset();
    runtime_.reset();
  }

  Runtime& runtime() { return runtime_.value(); }  // NOLINT(bugprone-unchecked-optional-access)
  static Mode mode_under_test() { return mode_of(testing::TestWithParam<Param>::GetParam()); }
  static bool has_single_lock() {
    return mode_under_test() == Mode::gil || mode_under_test() == Mode::gil_incremental;
  }

  std::vector<Diagnostic> take_diagnostics() {
    const std::lock_guard lock(diagnostics_mutex_);
    return std::exchange(diagnostics_, {});
  }

  // Runs body(0) to body(count - 1) at once, each on a new attached thread, and waits detached.
  template <class Body>
  void on_threads(int count, Body body) {
    const Detach waiting;
    std::vector<std::jthread> threads;
    threads.reserve(static_cast<std::size_t>(count));
    for (int index = 0; index < count; ++index) {
      threads.emplace_back([this, &body, index] {
        const Attach attach(runtime());
        body(index);
      });
    }
  }

 private:
  std::optional<Runtime> runtime_;
  std::optional<Attach> attach_;
  std::mutex diagnostics_mutex_;
  std::vector<Diagnostic> diagnostics_;
};

class EveryMode : public RuntimeFixture<Mode> {};

inline std::string mode_name(const testing::TestParamInfo<Mode>& info) {
  std::string name(to_string(info.param));
  std::ranges::replace(name, '-', '_');
  return name;
}

}  // namespace ftgc::test

// Declares a suite, for TEST_P, that runs in the given modes.
#define FTGC_SUITE_IN(Suite, ...)                  \
  class Suite : public ::ftgc::test::EveryMode {}; \
  INSTANTIATE_TEST_SUITE_P(, Suite, ::testing::Values(__VA_ARGS__), ::ftgc::test::mode_name)

#define FTGC_SUITE(Suite)                                                                   \
  FTGC_SUITE_IN(Suite, ::ftgc::Mode::gil, ::ftgc::Mode::gil_incremental, ::ftgc::Mode::stw, \
                ::ftgc::Mode::concurrent)

// As FTGC_SUITE, for a fixture that the test defines.
#define FTGC_IN_EVERY_MODE(Fixture)                                                                \
  INSTANTIATE_TEST_SUITE_P(                                                                        \
      , Fixture, ::testing::Values(Mode::gil, Mode::gil_incremental, Mode::stw, Mode::concurrent), \
      mode_name)
