// The order that pauses, claims and signals rest on: a load does not pass an earlier store.
#include <ftgc/detail/atomic.h>
#include <gtest/gtest.h>

#include <array>
#include <chrono>
#include <cstddef>
#include <thread>
#include <vector>

#include "threads/system/futex.h"

namespace ftgc::test {
namespace {

struct alignas(64) Line {
  detail::Atomic<std::size_t> turn;
};

TEST(Ordering, OfTwoThreadsThatStoreAndThenLoadOneSeesTheOther) {
  constexpr std::size_t kTurns = 50'000;
  std::array<Line, 2> arrived, stored;
  std::array seen{std::vector<std::size_t>(kTurns), std::vector<std::size_t>(kTurns)};
  const auto play = [&](std::size_t self) {
    for (std::size_t turn = 1; turn < kTurns; ++turn) {
      arrived[self].turn.exchange(turn);
      detail::spin_until([&] { return arrived[1 - self].turn.load() >= turn; },
                         std::chrono::hours(1));
      stored[self].turn.store(turn);
      seen[self][turn] = stored[1 - self].turn.load();
    }
  };
  std::thread other(play, 1);
  play(0);
  other.join();

  std::size_t both_missed = 0;
  for (std::size_t turn = 1; turn < kTurns; ++turn) {
    if (seen[0][turn] < turn && seen[1][turn] < turn) ++both_missed;
  }
  EXPECT_EQ(both_missed, 0U);
}

}  // namespace
}  // namespace ftgc::test
