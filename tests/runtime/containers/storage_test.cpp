// The memory behind List and Dict: how it is counted, refused and given back.
#include <algorithm>
#include <new>
#include <vector>

#include "alloc/test_hooks.h"
#include "tests/runtime/containers/elements.h"

namespace ftgc::test {
namespace {

FTGC_SUITE(ContainerStorage);

constexpr std::size_t kMiB = 1U << 20U;
constexpr std::size_t kSlotsInAMiB = kMiB / sizeof(void*);

TEST_P(ContainerStorage, CountsTowardTheHeapUntilItIsFreed) {
  const auto list = make<List<>>();
  list->reserve(kSlotsInAMiB);
  EXPECT_GE(runtime().stats().heap_bytes, kMiB);
  list->clear();
  runtime().collect();
  EXPECT_LT(runtime().stats().heap_bytes, kMiB / 8);
  EXPECT_EQ(runtime().stats().retired_bytes, 0U);
}

TEST_P(ContainerStorage, ThatIsReservedStaysUntilClear) {
  const auto bytes = [&] {
    runtime().collect();
    return runtime().stats().heap_bytes;
  };
  const auto list = make<List<>>();
  const auto dict = make<Dict<int>>();
  const std::size_t with_none = bytes();
  list->reserve(1000);
  const std::size_t reserved = bytes();
  while (list->size() < 1000) list->push(nullptr);
  EXPECT_EQ(bytes(), reserved);
  while (!list->empty()) list->pop();
  EXPECT_EQ(bytes(), reserved);
  for (int key = 0; key < 1000; ++key) dict->set(key, nullptr);
  EXPECT_GT(bytes(), reserved);
  list->clear();
  dict->clear();
  EXPECT_EQ(bytes(), with_none);
}

// Each thread retires 64 MiB, and no collection helps.
void retire_much(Runtime& runtime, List<>& list) {
  for (int round = 0; round < 128; ++round) {
    list.reserve(kSlotsInAMiB / 2);
    list.clear();
    ASSERT_LT(runtime.stats().retired_bytes, 32 * kMiB);
  }
}

TEST_P(ContainerStorage, ThatIsRetiredStaysBounded) {
  const auto list = make<List<>>();
  on_threads(2, [&](int) { retire_much(runtime(), *list); });
  EXPECT_EQ(runtime().stats().collections, 0U);
}

TEST_P(ContainerStorage, ThatExitedThreadsRetiredStaysBounded) {
  const auto list = make<List<>>();
  for (int thread = 0; thread < 128; ++thread) {
    on_threads(1, [&](int) {
      list->reserve(kSlotsInAMiB / 2);
      list->clear();
    });
    ASSERT_LT(runtime().stats().retired_bytes, 32 * kMiB);
  }
}

TEST_P(ContainerStorage, AtTheHeapLimitCollectsAndThenRefuses) {
  restart({.automatic = false, .heap_limit = 4 * kMiB});
  const auto list = counting_list(3);
  {
    const auto dead = make<List<>>(3 * kSlotsInAMiB);
    dead->set(0, dead);
  }
  list->reserve(2 * kSlotsInAMiB);
  EXPECT_EQ(runtime().stats().collected, 1U);
  EXPECT_THROW(list->reserve(5 * kSlotsInAMiB), std::bad_alloc);
  list->push(make<Number>(3));
  EXPECT_EQ(values_of(*list), std::vector({0, 1, 2, 3}));
}

TEST_P(ContainerStorage, IsAllocatedWhileAFinalizerChangesTheList) {
  restart({.automatic = false, .heap_limit = 8 * kMiB});
  const auto list = make<List<>>(2 * kSlotsInAMiB);
  const Ref<Object> last = make<Leaf>();
  {
    const auto dead = make<Finalizing>([list](Finalizing& /*self*/) {
      list->clear();
      for (int i = 0; i < 3; ++i) list->push(nullptr);
    });
    dead->left = dead;
    dead->other = make<List<>>(3 * kSlotsInAMiB);
  }
  list->push(last);
  EXPECT_EQ(list->snapshot(), std::vector<Ref<Object>>({nullptr, nullptr, nullptr, last}));
}

#ifdef FTGC_TEST_HOOKS
TEST_P(ContainerStorage, ThatCannotBeHadLeavesTheContainerAsItWas) {
  const auto list = counting_list(4);
  const auto dict = make<Dict<std::string, Number>>();
  for (const auto& number : *list) dict->set(std::to_string(number->value), number);
  const auto entries = dict->snapshot();
  const auto extra = make<Number>(9);

  detail::block_failure_hook.store([] { return true; });
  EXPECT_THROW(list->push(extra), std::bad_alloc);
  EXPECT_THROW(list->insert(1, extra), std::bad_alloc);
  EXPECT_THROW(dict->set("9", extra), std::bad_alloc);
  detail::block_failure_hook.store(nullptr);

  EXPECT_EQ(values_of(*list), std::vector({0, 1, 2, 3}));
  EXPECT_EQ(dict->snapshot(), entries);
  EXPECT_EQ(ref_count(*extra), 1U);
}
#endif

}  // namespace
}  // namespace ftgc::test
