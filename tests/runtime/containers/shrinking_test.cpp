// Containers give their storage back as they are emptied.
#include <algorithm>
#include <cstddef>
#include <vector>

#include "alloc/test_hooks.h"
#include "gc/weak/weak_entries.h"
#include "tests/runtime/containers/elements.h"

namespace ftgc::test {
namespace {

class Shrinking : public EveryMode {
 protected:
  static constexpr int kMany = 10'000;
  static constexpr std::size_t kLittle = 4096;

  std::size_t bytes() {
    runtime().collect();
    return runtime().stats().heap_bytes;
  }
  // Of a weak dictionary.
  static std::size_t buckets_of(const Object& dict) {
    const auto* entries = reinterpret_cast<const detail::WeakEntries*>(&dict + 1);
    return entries->index().entries.bucket_count();
  }
};
FTGC_IN_EVERY_MODE(Shrinking);

TEST_P(Shrinking, AListKeepsItsElementsInLittleStorage) {
  const auto list = counting_list(3);
  const std::size_t at_first = bytes();
  for (const bool from_the_end : {true, false}) {
    for (int i = 0; i < kMany; ++i) list->push(nullptr);
    while (list->size() > 3) from_the_end ? list->pop() : list->erase(list->size() / 2 + 1);
    EXPECT_LT(bytes(), at_first + kLittle);
    EXPECT_EQ(values_of(*list), std::vector({0, 1, 2}));
    expect_at_rest(runtime(), *list);
  }
}

TEST_P(Shrinking, AListStopsAtWhatIsReservedUntilItIsCleared) {
  const auto list = make<List<>>(std::size_t{kMany});
  const std::size_t full = bytes();
  list->reserve(1000);
  while (list->try_pop()) {
  }
  const std::size_t emptied = bytes();
  EXPECT_LT(emptied, full / 4);
  while (list->size() < 1000) list->push(nullptr);
  EXPECT_EQ(bytes(), emptied);

  list->clear();
  const std::size_t with_none = bytes();
  while (list->size() < 1000) list->push(nullptr);
  while (!list->empty()) list->pop();
  EXPECT_LT(bytes(), with_none + kLittle);
}

TEST_P(Shrinking, ADictKeepsItsEntriesInLittleStorage) {
  const auto dict = make<Dict<int, Number>>();
  dict->set(0, make<Number>(0));
  const std::size_t at_first = bytes();
  // The first stops in the midst of growing.
  for (const int size : {8192 + 10, kMany, 500}) {
    for (int key = 1; key < size; ++key) dict->set(key, make<Number>(key));
    for (int key = 1; key < size; ++key)
      ASSERT_EQ(value_of(dict->try_pop(key).value_or(nullptr)), key);
    EXPECT_LT(bytes(), at_first + kLittle) << size;
    EXPECT_EQ(value_of(dict->get(0)), 0);
    expect_at_rest(runtime(), *dict);
  }
}

TEST_P(Shrinking, GoesOnAtTheHeapLimitAndStaysUnderIt) {
  constexpr std::size_t kLimit = std::size_t{1} << 20U;
  restart({.automatic = false, .heap_limit = kLimit});
  const auto dict = make<Dict<int>>();
  for (int key = 0; key < 16'000; ++key) dict->set(key, nullptr);
  const auto list = make<List<>>(1000U);
  const ExternalBytes rest(kLimit - bytes() - 64);
  const std::size_t full = bytes();
  const auto collections = runtime().stats().collections;
  while (!list->empty()) list->pop();
  for (int key = 0; key < 16'000; ++key) {
    ASSERT_TRUE(dict->erase(key));
    ASSERT_LE(runtime().stats().heap_bytes, kLimit);
  }
  EXPECT_EQ(runtime().stats().collections, collections);
  EXPECT_LT(bytes(), full - 16'000 * sizeof(void*));
}

#ifdef FTGC_TEST_HOOKS
TEST_P(Shrinking, WaitsWhileThereIsNoMemory) {
  const auto list = make<List<>>(std::size_t{kMany});
  const auto dict = make<Dict<int>>();
  for (int key = 0; key < kMany; ++key) dict->set(key, nullptr);
  const std::size_t full = bytes();
  const auto empty_to = [&](std::size_t size) {
    while (list->size() > size) list->pop();
    while (dict->size() > size) ASSERT_TRUE(dict->erase(static_cast<int>(dict->size()) - 1));
  };
  detail::block_failure_hook.store([] { return true; });
  empty_to(1000);
  detail::block_failure_hook.store(nullptr);
  EXPECT_EQ(bytes(), full);
  empty_to(0);
  EXPECT_LT(bytes(), full / 20);
}

TEST_P(Shrinking, DoesNotAlternateWithGrowthAtAnySize) {
  static int blocks = 0;
  blocks = 0;
  const auto list = make<List<>>(4096U);
  const auto dict = make<Dict<int>>();
  for (int key = 0; key < 4096; ++key) dict->set(key, nullptr);
  detail::block_failure_hook.store([] { return ++blocks < 0; });
  for (int key = 4095; key >= 0; --key) {
    list->push(list->pop());
    list->pop();
    dict->erase(key);
    dict->set(key, nullptr);
    dict->erase(key);
  }
  detail::block_failure_hook.store(nullptr);
  EXPECT_GT(blocks, 5);
  EXPECT_LT(blocks, 40);
}
#endif

TEST_P(Shrinking, WeakDictionariesLoseBucketsWithTheirEntries) {
  const auto cache = make<WeakValueDict<int, Number>>();
  const auto notes = make<WeakKeyDict<Number, Leaf>>();
  const auto held = counting_list(kMany);
  for (const auto& number : *held) {
    cache->set(number->value, number);
    notes->set(number, nullptr);
  }
  EXPECT_GE(buckets_of(*cache), held->size());
  while (held->size() > 10) held->pop();
  EXPECT_LE(buckets_of(*cache), 128U);
  EXPECT_LE(buckets_of(*notes), 128U);
  for (const auto& number : *held) {
    EXPECT_EQ(cache->get(number->value), number);
    EXPECT_TRUE(notes->contains(number));
  }
}

TEST_P(Shrinking, AWeakDictionaryIsClearedThoughThatShrinksIt) {
  const auto cache = make<WeakValueDict<int, Number>>();
  const auto held = counting_list(kMany);
  for (const auto& number : *held) cache->set(number->value, number);
  cache->clear();
  EXPECT_EQ(cache->size(), 0U);
  EXPECT_LE(buckets_of(*cache), 128U);
}

// Its copy lets go of some objects, as another thread might while a snapshot is taken.
struct ReleasingKey {
  static inline List<Number>* released = nullptr;

  explicit ReleasingKey(int its_number) noexcept : number(its_number) {}
  ReleasingKey(ReleasingKey&&) noexcept = default;
  ReleasingKey(const ReleasingKey& other) : number(other.number) {
    for (int i = 0; i < 10 && released != nullptr; ++i) released->try_pop();
  }
  bool operator==(const ReleasingKey&) const = default;
  struct Hash {
    std::size_t operator()(const ReleasingKey& key) const {
      return static_cast<std::size_t>(key.number);
    }
  };

  int number;
};

TEST_P(Shrinking, DuringASnapshotShowsEachLastingEntryOnce) {
  constexpr int kLasting = 100;
  const auto cache = make<WeakValueDict<ReleasingKey, Number, ReleasingKey::Hash>>();
  const auto lasting = counting_list(kLasting);
  const auto passing = make<List<Number>>();
  for (const auto& number : *lasting) cache->set(ReleasingKey(number->value), number);
  for (int key = kLasting; key < kMany; ++key) {
    passing->push(cache->get_or_insert(ReleasingKey(key), make<Number>(kNoNumber)));
  }
  ReleasingKey::released = passing.get();
  std::vector<int> seen;
  for (const auto& [key, number] : cache->snapshot()) {
    if (key.number < kLasting) seen.push_back(key.number);
  }
  ReleasingKey::released = nullptr;
  EXPECT_TRUE(passing->empty());
  std::ranges::sort(seen);
  EXPECT_EQ(seen, values_of(*lasting));
}

}  // namespace
}  // namespace ftgc::test
