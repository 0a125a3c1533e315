// A pause may come while a standard container is half cleared, since its elements' destructors may
// detach.
#include <list>
#include <map>
#include <unordered_map>
#include <vector>

#include "tests/hosts/support.h"

namespace ftgc::test {
namespace {

template <class Container>
struct Holding : Object {
  Container items;
  using Edges = ftgc::Edges<&Holding::items>;
};

struct Traversing : Object {
  std::map<int, Field<Object>> items;
  void traverse(Visitor& visit) {
    for (auto& item : items) visit(item.second);
  }
};

class Clearing : public EveryMode {
 protected:
  static constexpr int kElements = 4;

  // `add` puts in one element, whose death lets another thread take every kind of pause.
  template <class Holder, class Add>
  void clear_in_every_way(Add add) {
    using Container = decltype(Holder::items);
    const std::array<void (*)(Container&), 3> ways{
        [](Container& items) { items.clear(); },
        [](Container& items) { items = Container(); },
        [](Container& items) {
          const Container none;
          items = none;
        },
    };
    for (const auto empty : ways) {
      int deaths = 0;
      const Action pause = [&] {
        ++deaths;
        on_threads(1, [&](int) {
          make_ring(2);
          EXPECT_EQ(runtime().collect(0).status, CollectResult::Status::done);
          runtime().collect();
          EXPECT_TRUE(is_sound(runtime()));
        });
      };
      const Ref<Holder> holder = make<Holder>();
      for (int key = 0; key < kElements; ++key) add(holder->items, key, make<DyingLeaf>(pause));
      empty(holder->items);
      EXPECT_EQ(deaths, kElements);
      EXPECT_EQ(Counted::alive(), 0);
    }
  }
};
FTGC_IN_EVERY_MODE(Clearing);

TEST_P(Clearing, NestedVectors) {
  clear_in_every_way<Holding<std::vector<std::vector<Field<Object>>>>>(
      [](auto& items, int, const auto& item) { items.emplace_back().emplace_back(item); });
}

TEST_P(Clearing, Lists) {
  clear_in_every_way<Holding<std::list<Field<Object>>>>(
      [](auto& items, int, const auto& item) { items.emplace_back(item); });
}

TEST_P(Clearing, Maps) {
  const auto add = [](auto& items, int key, const auto& item) { items[key] = item; };
  clear_in_every_way<Holding<std::unordered_map<int, Field<Object>>>>(add);
  clear_in_every_way<Traversing>(add);
}

TEST_P(Clearing, MapsWhoseKeysDie) {
  clear_in_every_way<Holding<std::unordered_map<Ref<DyingLeaf>, Field<Object>>>>(
      [](auto& items, int, const auto& key) { items[key] = make<Leaf>(); });
}

TEST_P(Clearing, LeavesTheirCyclesToTheNextCollection) {
  using Holder = Holding<std::list<Field<Object>>>;
  const auto drop_cycle = [] {
    const Ref<Holder> cycle = make<Holder>();
    cycle->items.emplace_back(cycle);
  };
  const Ref<Holder> holder = make<Holder>();
  holder->items.emplace_back(make<DyingLeaf>([&] {
    drop_cycle();
    on_threads(1, [&](int) { runtime().collect(); });
  }));
  holder->items.clear();
  runtime().collect();
  EXPECT_EQ(runtime().stats().tracked_objects, 1U);
}

}  // namespace
}  // namespace ftgc::test
