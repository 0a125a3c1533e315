// Storage that waits for lock-free readers is bounded in bytes.

#include <algorithm>
#include <atomic>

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

}  // namespace
}  // namespace ftgc::test
