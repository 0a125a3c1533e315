// Each edge in a member is seen, whatever the member's shape.
#include <any>
#include <array>
#include <deque>
#include <filesystem>
#include <functional>
#include <list>
#include <map>
#include <set>
#include <string>
#include <tuple>
#include <unordered_map>
#include <vector>

#include "tests/support/every_mode.h"
#include "tests/support/nodes.h"

namespace ftgc::test {
namespace {

FTGC_SUITE(Members);

using Edge = Field<Object>;
using std::pair;
using std::vector;

template <class Member>
struct Holding : Object, Counted {
  Member member{};
  using Edges = ftgc::Edges<&Holding::member>;
};

struct AddressOrder {
  bool operator()(const Edge& left, const Edge& right) const {
    return std::less<>()(left.get(), right.get());
  }
};

// `fill` stores references to the object itself, so one that is missed keeps it alive.
template <class Member>
bool is_collected(Runtime& runtime, void (*fill)(Member&, const Edge& self)) {
  Ref<Holding<Member>> holder = make<Holding<Member>>();
  fill(holder->member, holder);
  holder.reset();
  return runtime.collect().collected == 1 && Counted::alive() == 0;
}

TEST_P(Members, AFirstHalfMayHaveAnyShape) {
  using Pairs = pair<pair<Edge, Edge>, Edge>;
  EXPECT_TRUE(is_collected<Pairs>(runtime(), [](auto& to, auto& e) { to = {{e, e}, e}; }));
  using Arrays = vector<pair<std::array<Edge, 2>, Edge>>;
  EXPECT_TRUE(is_collected<Arrays>(runtime(), [](auto& to, auto& e) { to = {{{e, e}, e}}; }));
  using Lists = pair<std::list<vector<Edge>>, Edge>;
  EXPECT_TRUE(is_collected<Lists>(runtime(), [](auto& to, auto& e) { to.first = {{e}, {e}}; }));
  using Tuples = pair<std::tuple<int, Edge, vector<Edge>>, Edge>;
  EXPECT_TRUE(is_collected<Tuples>(runtime(), [](auto& to, auto& e) { to.first = {1, e, {e}}; }));
}

TEST_P(Members, KeysAreSeenAndCleared) {
  struct ByNumber {
    using Key = pair<int, Edge>;
    bool operator()(const Key& left, const Key& right) const { return left.first < right.first; }
  };
  using Map = std::map<pair<int, Edge>, Edge, ByNumber>;
  EXPECT_TRUE(is_collected<Map>(runtime(), [](auto& to, auto& e) { to[{1, e}] = to[{2, e}] = e; }));
  using Set = std::set<Edge, AddressOrder>;
  EXPECT_TRUE(is_collected<Set>(runtime(), [](auto& to, auto& e) { to.insert(e); }));
}

struct Note {
  std::string text;
  std::any attachment;
  vector<Note> replies;
};

TEST_P(Members, ASecondHalfMayBePlainData) {
  using Counts = std::map<Edge, std::string, AddressOrder>;
  EXPECT_TRUE(is_collected<Counts>(runtime(), [](auto& to, auto& e) { to[e] = "self"; }));
  using Notes = pair<Edge, Note>;
  EXPECT_TRUE(is_collected<Notes>(runtime(), [](auto& to, auto& e) { to.first = e; }));
}

class Name {
  std::string text_;
};
struct Incomplete;

TEST_P(Members, AKeyMayBeAnythingThatHidesNoCycle) {
  using Interned = std::unordered_map<Ref<Leaf>, Edge>;
  EXPECT_TRUE(is_collected<Interned>(runtime(), [](auto& to, auto& e) { to[make<Leaf>()] = e; }));
  using Keys = pair<std::tuple<Name, Note, Node*, vector<bool>, std::filesystem::path,
                               std::span<Edge>, std::shared_ptr<Incomplete>, Ref<Incomplete>,
                               std::function<void(Ref<Node>)>, std::string_view>,
                    Edge>;
  EXPECT_TRUE(is_collected<Keys>(runtime(), [](auto& to, auto& e) { to.second = e; }));
}

struct Trie : std::map<Edge, Trie, AddressOrder> {};

TEST_P(Members, AContainerMayContainItsOwnType) {
  EXPECT_TRUE(is_collected<Trie>(runtime(), [](auto& to, auto& e) { to[e][e] = {}; }));
}

struct Links {
  Edge link;
  using Edges = ftgc::Edges<&Links::link>;
};
struct Closing {
  static inline int closed = 0;
  void finalize() { ++closed; }
};
struct MixedBases final : Object, Links, Closing {};

TEST_P(Members, AFinalTypeMayHaveItsHooksFromOtherBases) {
  Closing::closed = 0;
  Ref<MixedBases> mixed = make<MixedBases>();
  mixed->link = mixed;
  mixed.reset();
  EXPECT_EQ(runtime().collect().collected, 1U);
  EXPECT_EQ(Closing::closed, 1);
}

template <class Member>
constexpr bool kFlat = detail::EdgeList<typename Holding<Member>::Edges>::kIsFlat;

static_assert(detail::EdgeList<Edges<>>::kIsFlat && detail::EdgeList<List<>::Edges>::kIsFlat);
static_assert(kFlat<Edge> && kFlat<Edge[2][3]> && kFlat<Tail<Edge>> && kFlat<vector<Edge>>);
static_assert(kFlat<pair<int, Edge>> && kFlat<vector<pair<std::string, std::array<Edge, 2>>>>);
static_assert(!kFlat<vector<vector<Edge>>> && !kFlat<vector<pair<vector<Edge>, int>>>);
static_assert(!kFlat<std::array<vector<Edge>, 2>> && !kFlat<Tail<vector<Edge>>> && !kFlat<Trie>);
static_assert(!kFlat<std::list<Edge>> && !kFlat<std::deque<Edge>> && !kFlat<std::map<int, Edge>>);

}  // namespace
}  // namespace ftgc::test
