// Members inside one another are read as data: with no Attach, no pause and no traversal.
#include <memory>
#include <string>
#include <vector>

#include "gc/heap/edges.h"
#include "gc/heap/heap_mode.h"
#include "tests/runtime/members/support.h"
#include "tests/support/handshake.h"
#include "tests/support/tagged_values.h"

namespace ftgc::test {
namespace {

FTGC_SUITE(Nesting);
FTGC_ROUTE_AND_AGE_SUITE(NestedCycles);

using Edge = Field<Object>;

struct Json {
  Variant<std::monostate, double, std::string, Edge, Vector<Json>, Map<std::string, Json>> value;
  using Edges = ftgc::Edges<&Json::value>;
};

struct Fixed {
  explicit Fixed(Edge target) : edge(std::move(target)) {}
  const Edge edge;
  using Edges = ftgc::Edges<&Fixed::edge>;
};

// Calls `test(put)` for each shape. put(member, target) adds one more edge to it.
template <class Test>
void for_each_shape(Test test) {
  const auto shape = [&]<class Member>(void (*put)(Member&, const Edge&)) {
    static_assert(scanned_without_pause<Having<Member>>);
    SCOPED_TRACE(detail::name_of<Member>());
    test(put);
  };
  shape(+[](Vector<Vector<Edge>>& rows, const Edge& to) {
    (rows.size() < 3 ? rows.emplace_back() : rows[1]).push_back(to);
  });
  shape(+[](Set<Edge>& set, const Edge& to) { set.insert(Tuple::of(to)); });
  shape(+[](Map<Edge, std::shared_ptr<int>>& map, const Edge& to) { map[Tuple::of(to)]; });
  shape(+[](Map<int, Deque<FieldOf<NanBoxed>>>& map, const Edge& to) {
    map[static_cast<int>(map.size() % 70)].push_front(to);
  });
  shape(+[](Deque<Fixed>& deque, const Edge& to) { deque.emplace_back(to); });
  shape(+[](std::array<Vector<Function<void()>>, 20>& calls, const Edge& to) {
    calls.back().push_back([to] {});
  });
  shape(+[](Vector<Optional<std::pair<int, Edge>>>& maybe, const Edge& to) {
    maybe.emplace_back();
    maybe.emplace_back(std::pair(1, to));
  });
  shape(+[](Json& json, const Edge& to) {
    if (!holds_alternative<Vector<Json>>(json.value)) json.value = Vector<Json>();
    Json& object = get<Vector<Json>>(json.value).emplace_back();
    object.value.emplace<Map<std::string, Json>>()["key"].value = to;
  });
}

TEST_P(NestedCycles, AreKeptWhileHeldAndThenCollected) {
  const std::size_t before = runtime().stats().heap_bytes;
  for_each_shape([&]<class Member>(void (*put)(Member&, const Edge&)) {
    for (const int size : {1, 1200}) {
      Ref<Having<Member>> holder;
      Thread([&] {
        holder = make<Having<Member>>();
        for (int i = 0; i < size; ++i) {
          const Ref<Node> node = make<Node>();
          node->other = holder;
          put(holder->member, node);
        }
      }).join();
      collect();
      ASSERT_EQ(Counted::alive(), size + 1);
      ASSERT_EQ(holder.use_count(), size + 1);
      holder = nullptr;
      ASSERT_TRUE(leaves_nothing());
    }
  });
  EXPECT_LT(runtime().stats().heap_bytes, before + 4096);
}

TEST_P(Nesting, AReadingInPartsMeetsEachEdgeOnce) {
  for_each_shape([&]<class Member>(void (*put)(Member&, const Edge&)) {
    const auto holder = make<Having<Member>>();
    for (int i = 0; i < 100; ++i) put(holder->member, make<Node>());
    detail::Header* object = detail::header_of(holder.get());
    for (const std::size_t most : {1U, 2U, 7U}) {
      std::vector<detail::Header*> met;
      const auto meet = [&](auto edge) {
        if (edge.target() != nullptr) met.push_back(edge.target());
      };
      for (std::size_t span = 0; span != detail::type_of(object).spans.size(); ++span) {
        for (detail::SpanRange rest{object, span, 0, SIZE_MAX}; rest.read_on(most, meet);) {
        }
      }
      EXPECT_EQ(met.size(), 100U);
      EXPECT_EQ((Set<detail::Header*>(met.begin(), met.end()).size()), 100U);
    }
  });
}

TEST_P(NestedCycles, AStandardContainerInsideStillWorksInAPause) {
  using Mixed = Having<Map<int, std::vector<Deque<Edge>>>>;
  static_assert(!scanned_without_pause<Mixed>);
  {
    const Ref<Mixed> mixed = make<Mixed>();
    mixed->member[1].emplace_back().push_back(mixed);
  }
  EXPECT_TRUE(leaves_nothing());
}

TEST_P(NestedCycles, AMemberInADerivedClassStillWorksInAPause) {
  struct Scope : Map<int, Edge> {};
  {
    const auto holder = make<Having<Scope>>();
    holder->member[1] = holder;
  }
  EXPECT_TRUE(leaves_nothing());
}

TEST_P(Nesting, AVariantHoldsOneValueAtATime) {
  using Value = Variant<int, std::string, Field<Number>, Vector<Numbered>>;
  Value value;
  EXPECT_EQ(get<int>(value), 0);
  value = make<Number>(3);
  Value copy = value;
  EXPECT_EQ(get<2>(copy).use_count(), 2);
  value = "text";
  EXPECT_EQ(get_if<Field<Number>>(&value), nullptr);
  EXPECT_THROW(get<int>(value), std::bad_variant_access);
  copy.emplace<Vector<Numbered>>(1U).back() = Numbered(4);
  EXPECT_EQ(Counted::alive(), 1);
  copy = get<3>(copy).back().number;
  EXPECT_EQ(get<2>(copy)->value, 4);
  const auto sizes = [](const auto& left, const auto& right) { return sizeof left - sizeof right; };
  EXPECT_EQ(visit(sizes, value, copy), sizeof(std::string) - sizeof(Edge));
  std::swap(value, copy);
  EXPECT_EQ(value.index(), 2U);
  value = 1;
  EXPECT_EQ(Counted::alive(), 0);
  EXPECT_TRUE((Variant<int, Edge>(1) == Variant<int, Edge>(1) &&
               Variant<int, Edge>(0) != Variant<int, Edge>(nullptr)));
}

TEST_P(Nesting, AnOptionalHoldsOneOrNone) {
  Optional<OldStyle> maybe;
  EXPECT_TRUE(maybe == std::nullopt);
  EXPECT_THROW(maybe.value(), std::bad_optional_access);
  EXPECT_EQ(maybe.emplace(5).number->value, 5);
  const Optional<OldStyle> copy = maybe;
  EXPECT_EQ(copy->number.use_count(), 2);
  maybe = std::nullopt;
  EXPECT_EQ(copy->number.use_count(), 1);
  EXPECT_EQ(static_cast<int>(maybe.value_or(OldStyle(6))), 6);
}

class NestingInValidation : public EveryMode {
 protected:
  void SetUp() override {
    restart({.automatic = false, .pause_goal = std::chrono::microseconds(1)});
  }
};
INSTANTIATE_TEST_SUITE_P(, NestingInValidation, testing::Values(Mode::concurrent), mode_name);

// The raw pointer stands for a handle that the reading happened to miss.
TEST_P(NestingInValidation, AnEdgeThatLeavesWithItsContainerSpoilsIt) {
  using Table = Map<int, Deque<Edge>>;
  for (const auto take : {+[](Table& from, Table& to) { to = std::move(from); },
                          +[](Table& from, Table& to) { to.insert(from.extract(1)); },
                          +[](Table& from, Table& to) { swap(to[1], from[1]); }}) {
    Having<Table>* dead = nullptr;
    {
      const auto hub = make<Having<Table>>();
      const Ref<Node> last = make<Node>();
      last->other = hub;
      hub->member[1].push_back(make_chain(700, last));
      runtime().collect(0);
      dead = hub.get();
    }
    while (!detail::heap_mode.watching.load()) runtime().collect_step();
    runtime().collect_step();
    ASSERT_TRUE(detail::heap_mode.watching.load());
    Table outside;
    take(dead->member, outside);
    ASSERT_FALSE(detail::heap_mode.watching.load());
    step_through_a_pass(runtime());
    ASSERT_EQ(Counted::alive(), 702);
  }
}

}  // namespace
}  // namespace ftgc::test
