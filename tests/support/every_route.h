// Fixtures for promises that must hold however the garbage comes to be collected.
#pragma once

#include <ftgc/ftgc.h>
#include <gtest/gtest.h>

#include <mutex>
#include <ostream>
#include <string>
#include <vector>

#include "tests/support/every_mode.h"
#include "tests/support/nodes.h"
#include "tools/cli/scenario/route.h"

namespace ftgc::test {

using cli::Route;

struct Way {
  Mode mode;
  Route route;
  bool old_garbage;  // `collect` makes everything old first
};

inline Mode mode_of(const Way& way) { return way.mode; }

inline std::string name_of(const Way& way) {
  return mode_name({way.mode, 0}) + "_" + std::string(to_string(way.route)) +
         (way.old_garbage ? "_old" : "");
}
inline std::string way_name(const testing::TestParamInfo<Way>& info) { return name_of(info.param); }
inline std::ostream& operator<<(std::ostream& out, const Way& way) { return out << name_of(way); }

// A full collection takes no notice of age, so only the partial ones are tried on both.
inline std::vector<Way> every_way(bool both_ages) {
  std::vector<Way> ways;
  for (const Mode mode : {Mode::gil, Mode::gil_incremental, Mode::stw, Mode::concurrent}) {
    for (const Route route : {Route::collect, Route::steps, Route::automatic}) {
      ways.push_back({mode, route, false});
      if (both_ages && route != Route::collect && mode != Mode::stw) {
        ways.push_back({mode, route, true});
      }
    }
  }
  return ways;
}

// As EveryMode, for each route too. Automatic collection is on only inside `collect`.
class EveryRoute : public RuntimeFixture<Way> {
 protected:
  static Route route() { return GetParam().route; }

  // Returns once all that is garbage now has been dealt with; see `collect_by`. By the automatic
  // route, `concurrent` runs finalizers on its own thread. Not for use inside a finalizer.
  CollectResult collect() {
    const std::lock_guard lock(one_at_a_time_);
    if (GetParam().old_garbage) age();
    return cli::collect_by(runtime(), route());
  }
  // Makes every tracked object old, dead ones included, and frees none.
  void age() { cli::make_all_old(runtime()); }

  // Whether the heap is sound, and `collect` leaves no Counted object alive.
  testing::AssertionResult leaves_nothing() {
    const std::vector<std::string> faults = runtime().verify_heap();
    if (!faults.empty()) return testing::AssertionFailure() << faults.front();
    collect();
    if (Counted::alive() == 0) return testing::AssertionSuccess();
    return testing::AssertionFailure() << Counted::alive() << " objects are still alive";
  }

 private:
  detail::ByteMutex one_at_a_time_;  // a Mutex would keep automatic collection off this thread
};

}  // namespace ftgc::test

// Runs a fixture that derives from EveryRoute.
#define FTGC_BY_EVERY_ROUTE(Fixture, both_ages)                                                \
  INSTANTIATE_TEST_SUITE_P(, Fixture, ::testing::ValuesIn(::ftgc::test::every_way(both_ages)), \
                           ::ftgc::test::way_name)

// NOLINTBEGIN(bugprone-macro-parentheses): the argument names a class
// Declares a suite, for TEST_P, that runs in every mode by every route.
#define FTGC_ROUTE_SUITE(Suite)                     \
  class Suite : public ::ftgc::test::EveryRoute {}; \
  FTGC_BY_EVERY_ROUTE(Suite, false)

// The same, once with the garbage as young as the test left it, and once with all of it old.
#define FTGC_ROUTE_AND_AGE_SUITE(Suite)             \
  class Suite : public ::ftgc::test::EveryRoute {}; \
  FTGC_BY_EVERY_ROUTE(Suite, true)
// NOLINTEND(bugprone-macro-parentheses)
