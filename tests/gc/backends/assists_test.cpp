// Threads that join in the scan's guess change nothing of its result.
#include "gc/backends/concurrent/assists.h"

#include <array>
#include <atomic>
#include <new>
#include <random>
#include <thread>
#include <vector>

#include "gc/backends/concurrent/scan.h"
#include "tests/support/every_mode.h"
#include "tests/support/probes.h"

namespace ftgc::test {
namespace {

using detail::Assists;
using detail::kPartitions;

// Takes every partition that it is offered, for as long as it lives.
class Assistant {
 public:
  explicit Assistant(Assists& assists)
      : thread_([this, &assists](const std::stop_token& stop) {
          while (!stop.stop_requested()) {
            if (assists.try_assist()) ++turns_;
          }
        }) {}
  [[nodiscard]] int turns() const { return turns_; }

 private:
  std::atomic<int> turns_ = 0;
  std::jthread thread_;
};

// The reader stays in the first partition until another thread has entered one, and runs `body`
// there.
template <class Body>
std::size_t share_with_one_assistant(Assists& assists, std::array<int, kPartitions>& partitions,
                                     Body body) {
  std::atomic<bool> has_entered = false;
  return assists.share(
      partitions, 1,
      [&](const int& partition) {
        return &partition == partitions.data() || &partition == &partitions[2];
      },
      [&](int& partition) -> std::size_t {
        if (&partition == partitions.data()) {
          has_entered.wait(false);
          return 1;
        }
        has_entered = true;
        has_entered.notify_one();
        return body(partition);
      });
}

TEST(Assists, NothingIsOfferedBetweenSlices) {
  Assists assists;
  std::array<int, kPartitions> partitions{};
  EXPECT_FALSE(assists.try_assist());
  const auto step = [](int& partition) { return static_cast<std::size_t>(++partition); };
  EXPECT_EQ(assists.share(partitions, 6, [](int) { return true; }, step), 1U + 2 + 3);
  EXPECT_FALSE(assists.try_assist());
}

TEST(Assists, ASliceEndsOnlyWhenItsAssistantHasLeft) {
  Assists assists;
  std::array<int, kPartitions> partitions{};
  const Assistant assistant(assists);
  const std::size_t work =
      share_with_one_assistant(assists, partitions, [](int& partition) -> std::size_t {
        for (; partition != 1000; ++partition) std::this_thread::yield();
        return 7;
      });
  EXPECT_EQ(work, 8U);
  EXPECT_EQ(partitions, (std::array{0, 0, 1000, 0}));
}

TEST(Assists, TheReaderHearsThatAnAssistantRanOutOfMemory) {
  Assists assists;
  std::array<int, kPartitions> partitions{};
  const Assistant assistant(assists);
  EXPECT_THROW(share_with_one_assistant(assists, partitions,
                                        [](int&) -> std::size_t { throw std::bad_alloc(); }),
               std::bad_alloc);
  EXPECT_EQ(share_with_one_assistant(assists, partitions, [](int&) { return std::size_t{1}; }), 2U);
}

class AssistedScan : public EveryMode {};
INSTANTIATE_TEST_SUITE_P(, AssistedScan, testing::Values(Mode::concurrent), mode_name);

// One lost subtraction from the dead hub's gc_refs would keep every dead node from being proposed.
TEST_P(AssistedScan, GuessesExactlyOnAHeapAtRest) {
  constexpr std::size_t kEach = 20'000;
  std::mt19937 random(1);
  const Ref<Node> live_hub = make<Node>();
  {
    const Ref<Node> dead_hub = make<Node>();
    std::vector<Ref<Node>> nodes(2 * kEach);
    for (Ref<Node>& node : nodes) node = make<Node>();
    std::ranges::shuffle(nodes, random);
    for (std::size_t i = 0; i < nodes.size(); ++i) {
      const Ref<Node>& hub = i < kEach ? live_hub : dead_hub;
      nodes[i]->left = std::exchange(hub->left, nodes[i]);
      nodes[i]->right = hub;
    }
    runtime().collect(0);
  }
  Assists assists;
  const Assistant assistant(assists);
  do {
    detail::Scan scan(detail::Scan::Scope::all);
    while (!scan.done()) scan.step(assists, 2048);
    ASSERT_EQ(scan.candidates(), kEach + 1);
  } while (assistant.turns() < 4);
}

TEST_P(AssistedScan, FollowsAnEdgeThatHasMovedSinceItWasSubtracted) {
  // Each lies far from the next, and is all that holds it.
  Ref<Node> chain;
  for (int made = 0; made != 4; ++made) {
    Ref<Node> link = make_blob(std::size_t{8} << 10U);
    link->left = std::move(chain);
    chain = std::move(link);
  }
  runtime().collect(0);
  Assists assists;
  detail::Scan scan(detail::Scan::Scope::all);
  while (!scan.is_subtracting()) scan.step(assists, 64);
  while (scan.is_subtracting()) scan.step(assists, 64);
  std::vector<Ref<Node>> moved{chain};
  while (Ref<Node> next = std::move(moved.back()->left)) moved.push_back(std::move(next));
  while (!scan.done()) scan.step(assists, 64);
  EXPECT_EQ(scan.candidates(), 0U);
}

}  // namespace
}  // namespace ftgc::test
