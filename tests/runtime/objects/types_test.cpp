// The shapes that a host's types may take.

#include <array>
#include <cstdint>
#include <functional>
#include <list>
#include <map>
#include <string>
#include <vector>

#include "tests/support/every_route.h"
#include "tests/support/handshake.h"
#include "tests/support/probes.h"

namespace ftgc::test {
namespace {

FTGC_ROUTE_AND_AGE_SUITE(Types);

TEST_P(Types, ALeafIsCountedAndNeverTracked) {
  Ref<Leaf> leaf = make<Leaf>();
  EXPECT_FALSE(is_tracked(*leaf));
  EXPECT_TRUE(runtime().objects().empty());
  make_ring(2)->other = std::move(leaf);
  EXPECT_EQ(collect().collected, 2U);
  EXPECT_EQ(Counted::alive(), 0);
}

struct Shape : Object, Counted {
  virtual ~Shape() = default;
  [[nodiscard]] virtual int sides() const = 0;
};
struct Square : Shape {
  [[nodiscard]] int sides() const override { return 4; }
  Field<Shape> neighbour;
  using Edges = ftgc::Edges<&Square::neighbour>;
};
struct Circle : Shape {
  [[nodiscard]] int sides() const override { return 0; }
};

TEST_P(Types, VirtualFunctionsAndCastsWork) {
  Ref<Shape> shape = make<Square>();
  EXPECT_EQ(shape->sides(), 4);
  EXPECT_FALSE(dynamic_ref_cast<Circle>(shape));
  EXPECT_EQ(exact_cast<Circle>(shape.get()), nullptr);
  EXPECT_EQ(exact_cast<Square>(shape.get()), shape.get());
  EXPECT_TRUE(type_name(*shape).ends_with("Square"));
  dynamic_ref_cast<Square>(shape)->neighbour = shape;
  shape = nullptr;
  EXPECT_EQ(collect().collected, 1U);
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(Types, ARefToABaseDestroysTheDerivedTypeWithNoVirtualDestructor) {
  bool destroyed = false;
  Ref<Object> object = make<Dying>([&] { destroyed = true; });
  object = nullptr;
  EXPECT_TRUE(destroyed);
}

struct Named {
  std::string name = std::string(100, 'n');
  Field<Object> before_the_header;
};
struct Tag {
  virtual ~Tag() = default;
  char letter = 't';
};
struct Mixed : Tag, Named, Node {
  using Edges = ftgc::Edges<&Mixed::before_the_header, &Mixed::left>;
};

TEST_P(Types, ObjectNeedNotBeTheFirstBase) {
  Ref<Object> object = make<Mixed>();
  Mixed& mixed = *static_ref_cast<Mixed>(object);
  EXPECT_NE(static_cast<void*>(&mixed), object.get());
  mixed.before_the_header = object;
  mixed.left = Ref<Mixed>(&mixed);
  EXPECT_EQ(collect().collected, 0U);
  EXPECT_EQ(mixed.name.back(), 'n');
  object = nullptr;
  EXPECT_EQ(collect().collected, 1U);
}

template <class Base, std::size_t Alignment>
void expect_aligned() {
  struct alignas(Alignment) Aligned : Base {};
  std::array<Ref<Aligned>, 5> objects;
  for (Ref<Aligned>& object : objects) {
    object = make<Aligned>();
    EXPECT_EQ(reinterpret_cast<std::uintptr_t>(object.get()) % Alignment, 0U);
    make_ring(1)->other = object;
    if constexpr (std::is_same_v<Base, Node>) object->left = object;
  }
}

TEST_P(Types, OverAlignedOnesAreAlignedAndCollected) {
  expect_aligned<Leaf, 16>();
  expect_aligned<Leaf, 256>();
  expect_aligned<Node, 16>();
  expect_aligned<Node, 32>();
  expect_aligned<Node, 4096>();
  expect_aligned<Node, 1 << 20>();
  EXPECT_TRUE(is_sound(runtime()));
  EXPECT_EQ(collect().collected, 6 * 5 + 4 * 5U);
  EXPECT_EQ(Counted::alive(), 0);
}

struct Huge : Node {
  Huge() {}  // NOLINT(modernize-use-equals-default): the default would zero it
  std::array<char, std::size_t{70} << 20U> bytes;
  Field<Object> last;
  using Edges = ftgc::Edges<&Huge::left, &Huge::last>;
};

TEST_P(Types, AHugeOneHasEdgesAtBothEnds) {
  Ref<Huge> huge = make<Huge>();
  huge->left = make<Node>();
  huge->last = huge;
  EXPECT_GE(runtime().stats().heap_bytes, sizeof(Huge));
  EXPECT_EQ(collect().collected, 0U);
  huge = nullptr;
  EXPECT_EQ(collect().collected, 2U);
  EXPECT_LT(runtime().stats().heap_bytes, sizeof(Huge));
}

TEST_P(Types, EverySizeIsFoundAndItsBytesAreGivenBack) {
  const std::size_t before = runtime().stats().heap_bytes;
  std::size_t made = 0;
  for (std::size_t size = 0; size < (1U << 20U); size += 1 + size / 8, ++made) {
    looped(make_blob(size));
  }
  EXPECT_EQ(runtime().stats().tracked_objects, made);
  EXPECT_EQ(collect().collected, made);
  EXPECT_EQ(runtime().stats().heap_bytes, before);
}

struct Arrays : Object, Counted {
  Field<Object> plain[2];
  std::array<std::array<Field<Object>, 2>, 2> grid;
  using Edges = ftgc::Edges<&Arrays::plain, &Arrays::grid>;
};
struct Containers : Object, Counted {
  std::vector<std::list<Field<Object>>> lists;
  std::map<int, Field<Object>> map;
  using Edges = ftgc::Edges<&Containers::lists, &Containers::map>;
};

TEST_P(Types, EdgesMayListArraysAndStandardContainers) {
  {
    const Ref<Arrays> arrays = make<Arrays>();
    const Ref<Containers> containers = make<Containers>();
    arrays->plain[1] = arrays->grid[1][1] = containers;
    containers->lists.emplace_back().emplace_back(arrays);
    containers->map[3] = arrays;
    EXPECT_EQ(runtime().referents(*arrays).size(), 2U);
  }
  EXPECT_EQ(collect().collected, 2U);
}

TEST_P(Types, AHandWrittenTraverseGivesBothTraversalAndClearing) {
  Ref<Bag> bag = make<Bag>();
  bag->items.resize(1000);
  for (std::size_t i = 0; i < bag->items.size(); i += 2) bag->items[i] = bag;
  EXPECT_EQ(collect().collected, 0U);
  bag = nullptr;
  EXPECT_EQ(collect().collected, 1U);
  EXPECT_EQ(Counted::alive(), 0);
}

struct Table : Object {
  std::vector<std::pair<Field<Table>, Field<Table>>> rows;
  using Edges = ftgc::Edges<&Table::rows>;
};

TEST_P(Types, BothHalvesOfAPairMayBeEdges) {
  Ref<Table> table = make<Table>();
  table->rows.emplace_back(table, table);
  table = nullptr;
  EXPECT_EQ(collect().collected, 1U);
}

struct ByAddress {
  bool operator()(const Field<Object>& left, const Field<Object>& right) const {
    return std::less<>()(left.get(), right.get());
  }
};
struct Index : Object, Counted {
  std::map<Field<Object>, Field<Object>, ByAddress> entries;
  using Edges = ftgc::Edges<&Index::entries>;
};

TEST_P(Types, BothHalvesOfAMapMayBeEdges) {
  {
    const Ref<Index> index = make<Index>();
    for (int i = 0; i < 5; ++i) index->entries.emplace(make_ring(1), index);
    index->entries.emplace(index, make<Leaf>());
  }
  EXPECT_EQ(collect().collected, 6U);
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(Types, ADerivedOneInheritsATraverse) {
  struct Sack : Bag {};
  Ref<Sack> sack = make<Sack>();
  sack->items.emplace_back(sack);
  sack = nullptr;
  EXPECT_EQ(collect().collected, 1U);
}

struct Observer : Arrays {
  WeakRef<Object> weak;
  using Edges = ftgc::Edges<&Observer::plain, &Observer::grid, &Observer::weak>;
};

TEST_P(Types, NeitherListedNorCustomTracedOnesNeedABackstop) {
  {
    const Ref<Observer> observer = make<Observer>();
    observer->plain[1] = observer->grid[1][0] = observer;
    observer->weak = observer;
  }
  EXPECT_TRUE(leaves_nothing());
  EXPECT_EQ(runtime().stats().backstops, 0U);
  {
    const Ref<Containers> containers = make<Containers>();
    containers->map[0] = containers;
  }
  EXPECT_TRUE(leaves_nothing());
  EXPECT_EQ(runtime().stats().backstops, 0U);
}

TEST_P(Types, ARefInsideOneHidesItsEdge) {
  struct Hiding : Node {
    Ref<Node> hidden;
  };
  Hiding* leaked = nullptr;
  {
    const Ref<Hiding> hiding = make<Hiding>();
    hiding->hidden = hiding;
    leaked = hiding.get();
  }
  EXPECT_EQ(collect().collected, 0U);
  leaked->left = std::move(leaked->hidden);
  EXPECT_EQ(collect().collected, 1U);
}

}  // namespace
}  // namespace ftgc::test
