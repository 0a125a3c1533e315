#include <algorithm>
#include <cstdint>
#include <random>
#include <vector>

#include "tests/gc/backends/recorder.h"
#include "tests/support/every_route.h"
#include "tests/support/handshake.h"
#include "tests/support/probes.h"

namespace ftgc::test {
namespace {

class Ephemerons : public EveryRoute {
 protected:
  void SetUp() override { restart({.automatic = false, .debug = {.check_verdicts = true}}); }
};
FTGC_BY_EVERY_ROUTE(Ephemerons, true);
FTGC_ROUTE_AND_AGE_SUITE(ManyEphemerons);
FTGC_SUITE(WeakKeyCalls);
FTGC_SUITE_IN(EphemeronPauses, Mode::concurrent);

using SideTable = WeakKeyDict<>;

Ref<Node> node_holding(const Ref<Object>& target) {
  Ref<Node> node = make<Node>();
  node->other = target;
  return node;
}

TEST_P(WeakKeyCalls, AreThoseOfADict) {
  const auto table = make<WeakKeyDict<Node, Leaf>>();
  const Ref<Node> key = make<Node>();
  const Ref<Leaf> first = make<Leaf>();
  const Ref<Leaf> second = make<Leaf>();
  EXPECT_EQ(table->get(key), nullptr);
  EXPECT_EQ(table->get_or_insert(key, first), first);
  EXPECT_EQ(table->get_or_insert(key, second), first);
  EXPECT_EQ(table->set(key, second), first);
  EXPECT_EQ(ref_count(*first), 1U);
  EXPECT_EQ(ref_count(*key), 1U);
  EXPECT_EQ(table->snapshot(), (std::vector<std::pair<Ref<Node>, Ref<Leaf>>>{{key, second}}));
  EXPECT_EQ(table->set(key, nullptr), second);
  EXPECT_TRUE(table->contains(key));
  EXPECT_EQ(table->size(), 1U);
  EXPECT_TRUE(table->erase(key));
  EXPECT_FALSE(table->erase(key));
  EXPECT_TRUE(table->empty());
  EXPECT_TRUE(is_sound(runtime()));
}

TEST_P(WeakKeyCalls, AnEmptyKeyIsNeverThere) {
  const auto table = make<SideTable>();
  EXPECT_TRUE(mentions(error_from([&] { table->set(nullptr, table); }), "the key is an empty Ref"));
  EXPECT_TRUE(mentions(error_from([&] { table->get_or_insert(nullptr, table); }), "empty Ref"));
  EXPECT_EQ(table->get(nullptr), nullptr);
  EXPECT_FALSE(table->erase(nullptr));
}

TEST_P(WeakKeyCalls, AValueGoesAtOnceWithItsKeyOrItsTable) {
  auto table = make<SideTable>();
  Ref<Leaf> passing = make<Leaf>();
  const Ref<Node> lasting = make<Node>();
  table->set(passing, make<Node>());
  table->set(lasting, make<Node>());
  passing = nullptr;
  EXPECT_EQ(Counted::alive(), 2);
  EXPECT_EQ(table->size(), 1U);
  table = nullptr;
  EXPECT_EQ(Counted::alive(), 1);
}

TEST_P(WeakKeyCalls, AKeysFinalizerStillFindsItsValue) {
  const auto table = make<SideTable>();
  bool found = false;
  const auto look = [&](Finalizing& self) { found = table->get(Ref<Node>(&self)) != nullptr; };
  table->set(make<Finalizing>(look), make<Leaf>());
  EXPECT_TRUE(found);
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(WeakKeyCalls, WhatARootedTableHoldsIsNoLeak) {
  static Root<Node> kept;
  kept = node_holding(make<SideTable>());
  static_ref_cast<SideTable>(kept->other)->set(kept, make<Node>());
  stop();
  EXPECT_EQ(Counted::alive(), 2);
  kept = nullptr;
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(Ephemerons, AValueThatRefersToItsKeyKeepsNoEntry) {
  const auto table = make<SideTable>();
  std::vector<Ref<Object>> keys{make<Node>(), make<Leaf>(), make<Bag>(), Tuple::of(make<Leaf>())};
  for (const Ref<Object>& key : keys) table->set(key, node_holding(key));
  const Ref<Object> own_value = keys.emplace_back(make<Leaf>());
  table->set(own_value, own_value);
  collect();
  for (const Ref<Object>& key : keys) EXPECT_NE(table->get(key), nullptr);
  EXPECT_TRUE(is_sound(runtime()));
  keys.clear();
  collect();
  EXPECT_EQ(table->size(), 1U);
  EXPECT_EQ(Counted::alive(), 1);
}

TEST_P(Ephemerons, NorDoesOneThatDoesSoThroughUntrackedTuples) {
  Ref<Tuple> key = Tuple::of(make<Leaf>());
  Ref<Tuple> value = Tuple::of(Tuple::of(key));
  runtime().collect();
  ASSERT_FALSE(is_tracked(*key) || is_tracked(*value));
  const auto table = make<SideTable>();
  table->set(key, value);
  runtime().collect();
  key = nullptr, value = nullptr;
  EXPECT_TRUE(leaves_nothing());
  EXPECT_EQ(table->size(), 0U);
}

TEST_P(Ephemerons, NorOneThatDoesSoThroughATupleThatIsOlderThanEveryTable) {
  for (const bool is_stored_later : {false, true}) {
    Ref<Leaf> key = make<Leaf>();
    Ref<Tuple> tuple = Tuple::of(Tuple::of(key));
    Ref<Node> value = node_holding(is_stored_later ? nullptr : tuple);
    runtime().collect();
    ASSERT_FALSE(is_tracked(*tuple));
    runtime().freeze();
    runtime().unfreeze();
    const auto table = make<SideTable>();
    table->set(std::move(key), value);
    value->other = std::move(tuple);
    value = nullptr;
    EXPECT_TRUE(leaves_nothing());
    EXPECT_EQ(table->size(), 0U);
  }
}

TEST_P(Ephemerons, NorOneThatDoesSoThroughATupleThatIsOlderThanTheEntry) {
  auto table = make<SideTable>();
  Ref<Leaf> key = make<Leaf>();
  Ref<Node> value = node_holding(Tuple::of(key));
  runtime().collect();
  table->set(std::move(key), std::move(value));
  EXPECT_TRUE(leaves_nothing());

  const Ref<Tuple> later = Tuple::of(make<Leaf>());
  table = nullptr;
  runtime().collect();
  EXPECT_FALSE(is_tracked(*later));
}

TEST_P(Ephemerons, ALeafMayBecomeAKeyInItsConstructor) {
  struct Registered : Leaf {
    Registered(SideTable& table, Runtime& runtime) {
      table.set(Ref<Object>(this), node_holding(Ref<Object>(this)));
      runtime.collect();
    }
  };
  const auto table = make<SideTable>();
  make<Registered>(*table, runtime());
  runtime().collect(0);
  EXPECT_TRUE(leaves_nothing());
}

TEST_P(Ephemerons, AValueThatRefersToItsTableKeepsNoTable) {
  const Ref<Node> key = make<Node>();
  auto table = make<SideTable>();
  table->set(key, node_holding(table));
  const WeakRef<SideTable> watch(table);
  collect();
  EXPECT_EQ(Counted::alive(), 2);
  table = nullptr;
  collect();
  EXPECT_TRUE(watch.expired());
  EXPECT_EQ(Counted::alive(), 1);
}

TEST_P(Ephemerons, ATableOutsideTheHeapCountsAsAlive) {
  SideTable table;
  Ref<Node> key = make<Node>();
  table.set(key, node_holding(key));
  collect();
  EXPECT_EQ(Counted::alive(), 2);
  key = nullptr;
  EXPECT_TRUE(leaves_nothing());
}

TEST_P(Ephemerons, SoDoesAnUntrackedOne) {
  const auto table = make<SideTable>();
  untrack(*table);
  Ref<Node> key = make<Node>();
  table->set(key, node_holding(key));
  key = nullptr;
  EXPECT_TRUE(leaves_nothing());
}

TEST_P(Ephemerons, AValueMayBeTagged) {
  static constexpr Encoding kOddNumbers{.mask = 1, .tag = 0};
  using Value = TaggedRef<kOddNumbers>;
  const auto table = make<WeakKeyDict<Node, Value>>();
  Ref<Node> numbered = make<Node>();
  Ref<Node> looping = make<Node>();
  table->set(numbered, Value::immediate(43));
  table->set(looping, node_holding(looping));
  looping = nullptr;
  collect();
  EXPECT_EQ(table->size(), 1U);
  EXPECT_EQ(table->get(numbered).bits(), 43U);
}

TEST_P(Ephemerons, TheFinalizerOfATablesHolderFindsItsEntriesAndMayKeepThem) {
  const Ref<Node> key = make<Node>();
  Ref<SideTable> saved;
  {
    const auto table = make<SideTable>();
    const Ref<Node> holder = make<Finalizing>([&](Finalizing& self) {
      saved = static_ref_cast<SideTable>(self.other);
      EXPECT_NE(saved->get(key), nullptr);
    });
    holder->other = table;
    table->set(key, holder);
  }
  collect();
  ASSERT_NE(saved, nullptr);
  collect();
  EXPECT_EQ(static_ref_cast<Node>(saved->get(key))->other, saved);
  saved = nullptr;
  collect();
  EXPECT_EQ(Counted::alive(), 1);
}

TEST_P(Ephemerons, AKeyMayDieWhileItsDeadTableIsFinalized) {
  Ref<Node> key = make<Node>();
  {
    const auto table = make<SideTable>();
    const Ref<Node> holder = make<Finalizing>([&](Finalizing& /*self*/) { key = nullptr; });
    holder->other = table;
    table->set(key, holder);
  }
  EXPECT_TRUE(leaves_nothing());
}

// Nodes, tables and entries at random, against the definition worked out by repetition.
TEST_P(Ephemerons, ExactlyTheUnreachableDie) {
  constexpr std::size_t kObjects = 240;
  constexpr std::size_t kTables = 24;
  std::mt19937 random(GetParam().old_garbage ? 1 : 2);
  const auto below = [&](std::size_t end) { return random() % end; };
  struct Implication {
    std::size_t first, second, then;
  };
  for (int round = 0; round < 3; ++round) {
    std::vector<Ref<Object>> objects;
    std::vector<Implication> rules;
    while (objects.size() < kTables) objects.emplace_back(make<SideTable>());
    while (objects.size() < kObjects) {
      objects.push_back(below(4) == 0 ? Ref<Object>(make<Leaf>()) : make<Node>());
    }
    for (std::size_t from = 0; from < kObjects; ++from) {
      if (auto* node = exact_cast<Node>(objects[from])) {
        node->other = objects[rules.emplace_back(from, from, below(kObjects)).then];
      }
      for (std::size_t table = below(4); table < kTables; table += 1 + below(kTables)) {
        const std::size_t value = rules.emplace_back(table, from, below(kObjects)).then;
        exact_cast<SideTable>(objects[table])->set(objects[from], objects[value]);
      }
    }
    const std::vector<WeakRef<Object>> watches(objects.begin(), objects.end());
    std::vector<bool> alive(kObjects);
    for (std::size_t index = 0; index < kObjects; ++index) {
      alive[index] = below(index < kTables ? 4 : 16) == 0;
      if (!alive[index]) objects[index] = nullptr;
    }
    for (bool changed = true; std::exchange(changed, false);) {
      for (const Implication rule : rules) {
        if (alive[rule.first] && alive[rule.second] && !alive[rule.then]) {
          changed = alive[rule.then] = true;
        }
      }
    }
    collect();
    for (std::size_t index = 0; index < kObjects; ++index) {
      ASSERT_EQ(watches[index].expired(), !alive[index]) << "object " << index;
    }
    objects.clear();
    ASSERT_TRUE(leaves_nothing());
  }
}

// The entries are made from the far end, which is the worst order for marking by repetition.
Ref<Node> chain_in(SideTable& table, std::size_t length, bool closed) {
  const Ref<Node> last = make<Node>();
  Ref<Node> key = last;
  for (std::size_t made = 0; made < length; ++made) {
    Ref<Node> value = std::exchange(key, make<Node>());
    table.set(key, std::move(value));
  }
  if (closed) last->other = key;
  return key;
}

TEST_P(WeakKeyCalls, OneCollectionKeepsOrClearsAChainOfAHundredThousand) {
  constexpr std::size_t kLength = 100'000;
  const auto table = make<SideTable>();
  Ref<Node> first = chain_in(*table, kLength, /*closed=*/true);
  EXPECT_EQ(runtime().collect().collected, 0U);
  EXPECT_EQ(table->size(), kLength);
  first = nullptr;
  runtime().collect();
  EXPECT_EQ(table->size(), 0U);
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(ManyEphemerons, AChainLastsAsLongAsItsFirstKey) {
  constexpr std::size_t kLength = 10'000;
  const auto table = make<SideTable>();
  Ref<Node> open = chain_in(*table, kLength, /*closed=*/false);
  Ref<Node> closed = chain_in(*table, kLength, /*closed=*/true);
  collect();
  EXPECT_EQ(table->size(), 2 * kLength);
  open = nullptr;
  EXPECT_EQ(table->size(), kLength);
  closed = nullptr;
  EXPECT_TRUE(leaves_nothing());
}

TEST_P(ManyEphemerons, SoDoesOneOfTables) {
  const Ref<Node> key = make<Node>();
  auto last = make<SideTable>();
  Ref<SideTable> first = last;
  for (int made = 0; made < 5000; ++made) {
    Ref<SideTable> value = std::exchange(first, make<SideTable>());
    first->set(key, std::move(value));
  }
  last->set(key, make<Leaf>());
  const WeakRef<SideTable> watch(first);
  collect();
  EXPECT_EQ(Counted::alive(), 2);
  last->set(key, first);
  first = nullptr, last = nullptr;
  collect();
  EXPECT_TRUE(watch.expired());
}

TEST_P(EphemeronPauses, StayShortForAHugeTableOrChain) {
  constexpr std::size_t kEntries = 60'000;
  const Ref<List<>> keys = make<List<>>();
  {
    const auto table = make<SideTable>();
    for (std::size_t made = 0; made < kEntries; ++made) {
      const Ref<Node> key = make<Node>();
      keys->push(key);
      table->set(key, node_holding(table));
    }
  }
  const auto lasting = make<SideTable>();
  chain_in(*lasting, kEntries, /*closed=*/true);
  cli::make_all_old(runtime());
  const auto recorder = Recorder::add_to(runtime());
  step_through_a_pass(runtime());
  EXPECT_EQ(Counted::alive(), kEntries);
  EXPECT_EQ(lasting->size(), 0U);
  EXPECT_EQ(recorder->count(CollectionEvent::Kind::full), 0U);
  EXPECT_EQ(runtime().stats().oversize_batches, 0U);
}

}  // namespace
}  // namespace ftgc::test
