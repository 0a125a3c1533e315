// A long cascade of destructions lets other threads pause in its midst.
#include <functional>
#include <optional>
#include <thread>
#include <vector>

#include "gc/mutator/pause.h"
#include "tests/support/every_mode.h"
#include "tests/support/fiber.h"
#include "tests/support/handshake.h"
#include "tests/support/internals.h"
#include "tests/support/probes.h"

namespace ftgc::test {
namespace {

// It reaches no safepoint as it dies, and ceases to count before those that it holds.
struct Domino : Object {
  static inline std::function<void()> on_death;
  ~Domino() { on_death(); }
  std::vector<Ref<Domino>> others;
  Counted counted;
};

class Cascade : public EveryMode {
 protected:
  static constexpr long kDominoes = 20'000;

  // Another thread asks for a pause when half have died. Says how many that pause found alive.
  long alive_in_pause(Ref<Domino> first) {
    std::atomic<long> alive = 0;
    std::optional<Thread> other;
    Domino::on_death = [&] {
      if (other || Counted::alive() > kDominoes / 2) return;
      other.emplace(runtime(), [&] {
        const Paused paused;
        alive = Counted::alive();
      });
      while (alive == 0) std::this_thread::yield();
    };
    safepoint();
    first = nullptr;
    other.reset();
    Domino::on_death = nullptr;
    EXPECT_EQ(Counted::alive(), 0);
    return alive;
  }

  static Ref<Domino> behind(long count, Ref<Domino> first) {
    for (; count != 0; --count) {
      Ref<Domino> domino = make<Domino>();
      domino->others.push_back(std::move(first));
      first = std::move(domino);
    }
    return first;
  }
};
INSTANTIATE_TEST_SUITE_P(, Cascade, testing::Values(Mode::stw, Mode::concurrent), mode_name);

TEST_P(Cascade, AlongAChainAnswersAPause) {
  EXPECT_GT(alive_in_pause(behind(kDominoes, nullptr)), kDominoes / 4);
}

// Their holder dies as deep as deaths nest on a fiber, so they all wait, and none sets off another
// death.
TEST_P(Cascade, OfObjectsThatWerePutOffAnswersAPause) {
  Ref<Domino> holder = make<Domino>();
  for (long made = 0; made != kDominoes; ++made) holder->others.push_back(make<Domino>());
  Fiber([&] {
    EXPECT_GT(alive_in_pause(behind(detail::OpenDeaths::kSureDepth - 1, std::move(holder))),
              kDominoes / 4);
  }).finish();
}

}  // namespace
}  // namespace ftgc::test
