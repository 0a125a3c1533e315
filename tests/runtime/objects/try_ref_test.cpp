#include "tests/support/every_route.h"
#include "tests/support/handshake.h"
#include "tests/support/probes.h"

namespace ftgc::test {
namespace {

FTGC_SUITE(TryRef);
FTGC_ROUTE_AND_AGE_SUITE(TryRefOfGarbage);

TEST_P(TryRef, GivesALiveObjectToAnyThread) {
  Ref<Leaf> leaf = make<Leaf>();
  Ref<Leaf> taken;
  Thread([&] { taken = try_ref(leaf.get()); }).join();
  EXPECT_EQ(try_ref(leaf.get()), leaf);
  leaf = nullptr;
  EXPECT_EQ(try_ref(taken.get()).use_count(), 2);
  taken = nullptr;
  EXPECT_EQ(Counted::alive(), 0);
  EXPECT_FALSE(try_ref(static_cast<Leaf*>(nullptr)));
}

TEST_P(TryRef, GivesNothingOnceTheLastReferenceHasGone) {
  int tries = 0;
  Object* address = nullptr;
  const auto expect_nothing = [&] {
    EXPECT_FALSE(try_ref(address));
    Thread([&] { EXPECT_FALSE(try_ref(address)); }).join();
    ++tries;
  };
  for (int round = 0; round < 2; ++round) {
    Ref<Object> object = make<DyingLeaf>(expect_nothing);
    address = object.get();
    object = nullptr;
    object = make<Finalizing>([&](Finalizing&) { expect_nothing(); });
    address = object.get();
  }
  EXPECT_EQ(tries, 4);
}

TEST_P(TryRefOfGarbage, GivesNothingThatASweepWillClear) {
  struct Interned : Node {
    Interned(std::vector<Interned*>& its_table, std::size_t its_place)
        : table(its_table), place(its_place) {}
    ~Interned() {
      table[place] = nullptr;
      EXPECT_FALSE(try_ref(table[(place + 1) % table.size()]) ||
                   try_ref(table[(place + 700) % table.size()]));
    }
    std::vector<Interned*>& table;
    std::size_t place;
  };
  std::vector<Interned*> table(1500);
  {
    std::vector<Ref<Interned>> ring;
    for (std::size_t place = 0; place != table.size(); ++place)
      table[place] = ring.emplace_back(make<Interned>(table, place)).get();
    for (std::size_t place = 0; place != table.size(); ++place)
      ring[place]->left = ring[(place + 1) % table.size()];
  }
  Ref<Interned> revived = try_ref(table[0]);
  collect();
  EXPECT_EQ(length_of(revived), table.size());
  revived = nullptr;
  EXPECT_TRUE(leaves_nothing());
}

}  // namespace
}  // namespace ftgc::test
