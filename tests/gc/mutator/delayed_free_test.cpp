// Storage that waits for lock-free readers is bounded in bytes.

#include <algorithm>
#include <atomic>
#include <chrono>
#include <memory>

#include "tests/support/every_mode.h"
#include "tests/support/handshake.h"
#include "tests/support/probes.h"

namespace ftgc::test {
namespace {

FTGC_SUITE(DelayedFrees);

// Each round retires 1 MiB, so the rounds of one test retire many times this.
constexpr std::size_t kRetiredAllowed = std::size_t{48} << 20U;
constexpr std::size_t kItemsInAMiB = (std::size_t{1} << 20U) / sizeof(Field<Leaf>);

void regrow(List<Leaf>& list, const Runtime& runtime, int rounds) {
  for (int round = 0; round < rounds; ++round) {
    list.reserve(kItemsInAMiB);
    list.push(make<Leaf>());
    list.clear();
    ASSERT_LT(runtime.stats().retired_bytes, kRetiredAllowed);
  }
}

TEST_P(DelayedFrees, AreBoundedWhileThreadsGrowASharedList) {
  restart(quick_turns());
  const Ref<List<Leaf>> list = make<List<Leaf>>();
  const Repeater reader(runtime(), [&] { static_cast<void>(list->try_get(0)); });
  on_threads(2, [&](int) { regrow(*list, runtime(), 60); });
  EXPECT_EQ(runtime().stats().collections, 0U);
}

TEST_P(DelayedFrees, AreBoundedWhenTheThreadsThatCausedThemExit) {
  restart(quick_turns());
  const Ref<List<Leaf>> list = make<List<Leaf>>();
  const Repeater reader(runtime(), [&] { static_cast<void>(list->try_get(0)); });
  for (int thread = 0; thread < 100; ++thread) {
    on_threads(1, [&](int) { regrow(*list, runtime(), 1); });
  }
}

TEST_P(DelayedFrees, AreBoundedForLargeObjectsInAnAtomicField) {
  restart(quick_turns());
  struct Latest : Object {
    AtomicField<Blob> value;
  };
  const Ref<Latest> latest = make<Latest>();
  const Repeater reader(runtime(), [&] { static_cast<void>(latest->value.load()); });
  for (int round = 0; round < 200; ++round) {
    latest->value = make_blob(std::size_t{1} << 20U);
    ASSERT_LT(runtime().stats().retired_bytes, kRetiredAllowed);
  }
}

// Under the single lock, no other attached thread can hold a free up.
FTGC_SUITE_IN(SlowReader, Mode::stw, Mode::concurrent);

struct Handshakes : Listener {
  void on_thread_event(const ThreadEvent& event) override {
    if (event.kind == ThreadEvent::Kind::handshake) ++count;
  }
  std::atomic<int> count = 0;
};

TEST_P(SlowReader, IsWaitedForInAPauseOnceSixteenMiBAreRetired) {
  stop();
  // The reader reaches no safepoint until the watchdog says that a pause is waiting for it.
  Gate awaited;
  Runtime own({.mode = GetParam(),
               .automatic = false,
               .watchdog = std::chrono::milliseconds(1),
               .read_environment = false,
               .on_diagnostic = [&](const Diagnostic&) { awaited.arrive(); }});
  const Attach attach(own);
  const auto handshakes = std::make_shared<Handshakes>();
  own.add_listener(handshakes);
  Gate attached;
  Gate finished;
  const Thread reader(own, [&] {
    attached.arrive();
    awaited.block();
    finished.poll();
  });
  attached.wait();

  const Ref<List<Leaf>> list = make<List<Leaf>>();
  std::size_t most_retired = 0;
  for (int round = 0; round < 32 && handshakes->count == 0; ++round) {
    most_retired = std::max(most_retired, own.stats().retired_bytes);
    list->reserve(kItemsInAMiB);
    list->clear();
    safepoint();
  }
  EXPECT_EQ(handshakes->count, 1);
  EXPECT_GT(most_retired, std::size_t{14} << 20U);
  EXPECT_LE(most_retired, std::size_t{16} << 20U);
  EXPECT_EQ(own.stats().retired_bytes, 0U);
  EXPECT_EQ(own.stats().collections, 0U);
  awaited.arrive();
  finished.arrive();
}

}  // namespace
}  // namespace ftgc::test
