#include "gc/report/log_line.h"

#include <array>

#include "tests/runtime/observe/support.h"
#include "tests/support/every_mode.h"
#include "tests/support/nodes.h"

namespace ftgc::test {
namespace {

TEST(LogLine, ShowsEveryField) {
  const auto at = [](int microseconds) {
    return TimePoint(std::chrono::seconds(812) + std::chrono::microseconds(microseconds));
  };
  const std::array pauses{Pause{at(4000), at(4020), at(12'100)},
                          Pause{at(13'000), at(13'004), at(13'250)}};
  const std::array phases{PhaseTime{Phase::mark_roots, at(4020), at(9020)},
                          PhaseTime{Phase::destroy, at(13'250), at(16'345)}};
  EXPECT_EQ(detail::log_line({.kind = CollectionEvent::Kind::young,
                              .reason = CollectionEvent::Reason::heap_limit,
                              .thread = 4711,
                              .start = at(4000),
                              .heap_bytes_before = 2048 * 1024,
                              .end = at(16'345),
                              .heap_bytes_after = 512 * 1024,
                              .examined = 900,
                              .collected = 70,
                              .uncollectable = 2,
                              .pauses = pauses,
                              .phases = phases}),
            "gc @812.004s young (heap_limit) thread 4711: 12.345 ms, paused 8.100+0.250 ms, "
            "to safepoint 0.020+0.004 ms, 2048->512 KiB, 900 examined, 70 collected, "
            "2 uncollectable; mark_roots 5.000, destroy 3.095");
}

FTGC_SUITE(Logging);

TEST_P(Logging, DebugStatsGivesOneLineForEachCollection) {
  runtime().set_debug({.stats = true});
  make_ring(7);
  runtime().collect();
  runtime().collect();
  runtime().set_debug({});

  const std::vector<Diagnostic> lines = take_diagnostics();
  ASSERT_EQ(lines.size(), 2U);
  EXPECT_EQ(lines[0].kind, Diagnostic::Kind::debug);
  EXPECT_TRUE(mentions(lines[0].message, "full (requested)"));
  EXPECT_TRUE(mentions(lines[0].message, " 7 collected"));
  EXPECT_TRUE(mentions(lines[1].message, " 0 collected"));
  EXPECT_FALSE(mentions(lines[0].message, "\n"));
}

}  // namespace
}  // namespace ftgc::test
