#include <algorithm>
#include <atomic>
#include <functional>
#include <numeric>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "gc/mutator/weak_table.h"
#include "tests/support/every_route.h"
#include "tests/support/handshake.h"
#include "tests/support/probes.h"

namespace ftgc::test {
namespace {

FTGC_ROUTE_AND_AGE_SUITE(WeakValues);
FTGC_SUITE(WeakValueCalls);

using Cache = WeakValueDict<int, Node>;

struct Interned : Object, Counted {
  Interned(TailSpace<char> space, std::string_view text) : chars(std::move(space)) {
    std::ranges::copy(text, chars.begin());
  }
  ~Interned() { std::ranges::fill(chars, '?'); }
  [[nodiscard]] std::string_view view() const { return {chars.data(), chars.size()}; }
  Tail<char> chars;
};
using InternTable = WeakValueDict<std::string_view, Interned>;

Ref<Interned> intern_in(InternTable& table, std::string_view text) {
  Ref<Interned> made = make_with_tail<Interned, char>(text.size(), text);
  const std::string_view key = made->view();
  return table.get_or_insert(key, std::move(made));
}

TEST_P(WeakValueCalls, AreThoseOfADict) {
  const auto cache = make<Cache>();
  const Ref<Node> first = make<Node>();
  const Ref<Node> second = make<Node>();
  EXPECT_TRUE(cache->empty());
  EXPECT_EQ(cache->set(1, first), nullptr);
  EXPECT_EQ(cache->get_or_insert(1, second), first);
  EXPECT_EQ(cache->get_or_insert(2, second), second);
  EXPECT_EQ(cache->set(1, second), first);
  EXPECT_EQ(cache->get(1), second);
  EXPECT_EQ(cache->size(), 2U);
  EXPECT_EQ(ref_count(*second), 1U);
  EXPECT_TRUE(cache->erase(1));
  EXPECT_FALSE(cache->erase(1));
  EXPECT_FALSE(cache->contains(1));
  EXPECT_EQ(cache->snapshot(), (std::vector<std::pair<int, Ref<Node>>>{{2, second}}));
  cache->clear();
  EXPECT_EQ(cache->size(), 0U);
  EXPECT_EQ(cache->get(2), nullptr);
  EXPECT_TRUE(is_sound(runtime()));
}

TEST_P(WeakValueCalls, RefuseAnEmptyValue) {
  const auto cache = make<Cache>();
  EXPECT_TRUE(mentions(error_from([&] { cache->set(1, nullptr); }), "the value is an empty Ref"));
  EXPECT_TRUE(mentions(error_from([&] { cache->get_or_insert(1, nullptr); }), "get_or_insert"));
  EXPECT_EQ(cache->size(), 0U);
}

TEST_P(WeakValueCalls, AnEntryAndItsKeyGoWithTheLastReferenceToTheValue) {
  const auto by_leaf = make<WeakValueDict<Ref<Leaf>, Node>>();
  Ref<Node> value = make<Node>();
  by_leaf->set(make<Leaf>(), value);
  EXPECT_EQ(Counted::alive(), 2);
  value = nullptr;
  EXPECT_EQ(Counted::alive(), 0);
  EXPECT_EQ(by_leaf->size(), 0U);
}

TEST_P(WeakValueCalls, ItsMemoryFollowsItsEntries) {
  const auto cache = make<Cache>();
  const std::size_t before = runtime().stats().heap_bytes;
  std::vector<Ref<Node>> values(5000);
  for (int key = 0; Ref<Node> & value : values) cache->set(key++, value = make<Node>());
  EXPECT_GT(runtime().stats().heap_bytes, before + values.size() * (sizeof(Node) + 64));
  for (int key = 0; const Ref<Node>& value : values) ASSERT_EQ(cache->get(key++), value);
  EXPECT_EQ(cache->snapshot().size(), values.size());
  values.clear();
  EXPECT_EQ(runtime().stats().heap_bytes, before);
}

TEST_P(WeakValueCalls, ValuesOutliveIt) {
  auto by_leaf = make<WeakValueDict<Ref<Leaf>, Node>>();
  const Ref<Node> value = make<Node>();
  by_leaf->set(make<Leaf>(), value);
  by_leaf = nullptr;
  EXPECT_EQ(Counted::alive(), 1);
  EXPECT_TRUE(is_sound(runtime()));
}

// A snapshot copies each key with no lock held, which is when other threads get their turn.
struct NoisyKey {
  explicit NoisyKey(int its_number) : number(its_number) {}
  NoisyKey(NoisyKey&&) = default;
  NoisyKey(const NoisyKey& other) : number(other.number) {
    if (on_copy) on_copy();
  }
  bool operator==(const NoisyKey&) const = default;
  struct Hash {
    std::size_t operator()(const NoisyKey& key) const { return std::hash<int>()(key.number); }
  };

  static inline std::function<void()> on_copy;
  int number;
};

TEST_P(WeakValueCalls, ItGrowsDuringASnapshotWhichStillHasEachOldEntryOnce) {
  constexpr int kOld = 700;
  constexpr int kAll = 20'000;
  const auto cache = make<WeakValueDict<NoisyKey, Node, NoisyKey::Hash>>();
  const Ref<Node> value = make<Node>();
  int added = 0;
  while (added < kOld) cache->set(NoisyKey(added++), value);
  NoisyKey::on_copy = [&] {
    for (int more = 0; more < 40 && added < kAll; ++more) cache->set(NoisyKey(added++), value);
  };
  std::vector<int> old;
  for (const auto& entry : cache->snapshot()) {
    if (entry.first.number < kOld) old.push_back(entry.first.number);
  }
  NoisyKey::on_copy = nullptr;
  std::vector<int> expected(kOld);
  std::iota(expected.begin(), expected.end(), 0);
  std::ranges::sort(old);
  EXPECT_EQ(old, expected);
  ASSERT_EQ(added, kAll);
  const auto* entries =
      reinterpret_cast<const detail::WeakEntries*>(detail::header_of(cache.get()) + 1);
  EXPECT_GE(entries->index().entries.bucket_count(), std::size_t{kAll});
}

struct AllAlike {
  std::size_t operator()(int /*key*/) const { return 7; }
};

TEST_P(WeakValueCalls, EqualMayChangeItOrThrow) {
  using Equal = std::function<bool(int, int)>;
  std::function<void()> action;
  const auto cache =
      make<WeakValueDict<int, Node, AllAlike, Equal>>(AllAlike(), Equal([&](int left, int right) {
                                                        if (action)
                                                          std::exchange(action, nullptr)();
                                                        return left == right;
                                                      }));
  const Ref<Node> other = make<Node>();
  const Ref<Node> rival = make<Node>();
  cache->set(1, other);
  action = [&] { cache->set(2, rival); };
  EXPECT_EQ(cache->get_or_insert(2, make<Node>()), rival);
  action = [] { throw std::runtime_error("no"); };
  EXPECT_THROW(cache->set(3, other), std::runtime_error);
  EXPECT_EQ(cache->size(), 2U);
  EXPECT_EQ(ref_count(*other), 1U);
}

TEST_P(WeakValueCalls, AResurrectedValueNeverGivesItsKeyTwoEntries) {
  const auto cache = make<Cache>();
  Ref<Node> saved;
  const Ref<Node> successor = make<Node>();
  cache->set(1, make<Finalizing>([&](Finalizing& self) {
               EXPECT_EQ(cache->get_or_insert(1, successor), successor);
               saved = Ref<Node>(&self);
             }));
  ASSERT_NE(saved, nullptr);
  EXPECT_EQ(cache->size(), 1U);
  EXPECT_TRUE(cache->erase(1));
  EXPECT_EQ(cache->get(1), nullptr);
}

TEST_P(WeakValueCalls, ThreadsInternEachTextOnce) {
  restart(quick_turns());
  const auto table = make<InternTable>();
  constexpr int kThreads = 4;
  constexpr int kTexts = 300;
  std::vector<std::vector<Ref<Interned>>> held(kThreads);
  on_threads(kThreads, [&](int thread) {
    for (int text = 0; text < kTexts; ++text) {
      held[static_cast<std::size_t>(thread)].push_back(intern_in(*table, std::to_string(text)));
      // These die and are made again all the time, under keys that point into them.
      const Ref<Interned> passing = intern_in(*table, "passing");
      EXPECT_EQ(passing->view(), "passing");
      EXPECT_EQ(table->get("passing"), passing);
    }
  });
  for (const auto& texts : held) EXPECT_EQ(texts, held[0]);
  EXPECT_EQ(table->size(), std::size_t{kTexts});
  held.clear();
  EXPECT_EQ(table->size(), 0U);
}

TEST_P(WeakValueCalls, AnUnattachedThreadMayUseIt) {
  const auto cache = make<Cache>();
  const Ref<Node> value = make<Node>();
  cache->set(1, value);
  Thread([&] {
    EXPECT_EQ(cache->get(1), value);
    cache->set(2, value);
    EXPECT_TRUE(cache->erase(1));
  }).join();
  EXPECT_EQ(cache->size(), 1U);
  EXPECT_EQ(cache->get(2), value);
}

TEST_P(WeakValues, AnEntryGoesWithADeadCycle) {
  const auto cache = make<Cache>();
  const Ref<Node> kept = make_ring(2);
  cache->set(0, kept);
  constexpr int kDead = 3000;
  for (int key = 1; key <= kDead; ++key) cache->set(key, make_ring(2));
  EXPECT_EQ(cache->size(), kDead + 1U);
  collect();
  EXPECT_EQ(cache->size(), 1U);
  EXPECT_EQ(cache->get(0), kept);
  EXPECT_EQ(Counted::alive(), 2);
}

TEST_P(WeakValues, AKeyMayReferToItsValueAndToTheTable) {
  auto by_node = make<WeakValueDict<Ref<Node>>>();
  const auto add = [&](const Ref<Object>& value, const Ref<Object>& held_by_key) {
    const Ref<Node> key = make<Node>();
    key->other = held_by_key;
    by_node->set(key, value);
  };
  for (const Ref<Object>& value : {Ref<Object>(make<Node>()), Ref<Object>(make<Leaf>())}) {
    add(value, value);
  }
  const Ref<Node> lasting = make<Node>();
  add(lasting, by_node);
  collect();
  EXPECT_EQ(by_node->size(), 1U);
  by_node = nullptr;
  collect();
  EXPECT_EQ(Counted::alive(), 1);
}

}  // namespace
}  // namespace ftgc::test
