// Edges inside structs, optionals, variants and long arrays, and which of them need no pause.
#include <array>
#include <map>
#include <optional>
#include <string>
#include <tuple>
#include <variant>
#include <vector>

#include "tests/support/every_route.h"
#include "tests/support/probes.h"
#include "tests/support/tagged_values.h"

namespace ftgc::test {
namespace {

using Link = Field<Object>;

struct Binding {
  std::string name;
  Link key;
  int depth = 0;
  FieldOf<NanBoxed> value;
  using Edges = ftgc::Edges<&Binding::value, &Binding::key>;
};
struct Scope {
  Binding self;
  std::array<Binding, 2> pair;
  Vector<Binding> more;
  using Edges = ftgc::Edges<&Scope::self, &Scope::pair, &Scope::more>;
};
struct Branch {
  Link leaf;
  Vector<Branch> branches;
  using Edges = ftgc::Edges<&Branch::leaf, &Branch::branches>;
};
struct SharedBase {
  Link link;
};
struct WithVirtualBase : virtual SharedBase {
  using Edges = ftgc::Edges<&WithVirtualBase::link>;
};

template <class Member>
struct Owning : Object, Counted {
  Member member{};
  using Edges = ftgc::Edges<&Owning::member>;
};

void bind_to(Binding& binding, const Link& self) { binding.key = self, binding.value = self; }

class NestedEdges : public EveryRoute {
 protected:
  // `fill` stores references to the object itself. One that is missed keeps it alive, and one that
  // is seen twice is a fault of the heap.
  template <class Member, bool WithoutPause>
  void expect_collected(void (*fill)(Member&, const Link& self)) {
    static_assert(scanned_without_pause<Owning<Member>> == WithoutPause);
    Ref<Owning<Member>> holder = make<Owning<Member>>();
    fill(holder->member, holder);
    expect_collected(std::move(holder));
  }
  void expect_collected(Ref<Object> holder) {
    SCOPED_TRACE(std::string(type_name(*holder)));
    const std::size_t count = ref_count(*holder);
    EXPECT_GT(count, 1U);
    collect();
    EXPECT_EQ(ref_count(*holder), count);
    holder.reset();
    EXPECT_TRUE(leaves_nothing());
  }
};
FTGC_BY_EVERY_ROUTE(NestedEdges, true);

TEST_P(NestedEdges, StructsPairsAndTuplesNeedNoPause) {
  expect_collected<Binding, true>(bind_to);
  expect_collected<Scope, true>([](Scope& to, const Link& self) {
    to.more.resize(3);
    for (Binding* binding : {&to.self, &to.pair[1], &to.more[0], &to.more[2]}) {
      bind_to(*binding, self);
    }
  });
  expect_collected<std::pair<Link, std::tuple<int, Binding, Link>>, true>([](auto& to, auto& self) {
    to.first = std::get<2>(to.second) = self;
    bind_to(std::get<1>(to.second), self);
  });
}

TEST_P(NestedEdges, NorDoArraysOfAnyLength) {
  expect_collected<Binding[17], true>([](auto& to, auto& self) {
    for (Binding& binding : to) bind_to(binding, self);
  });
  expect_collected<std::array<Link, 5000>, true>([](auto& to, auto& self) { to.fill(self); });
  expect_collected<std::array<std::array<Link, 20>, 30>, true>([](auto& to, auto& self) {
    for (auto& row : to) row.fill(self);
  });
  expect_collected<std::array<std::array<Link, 30>, 20>, true>([](auto& to, auto& self) {
    for (auto& row : to) row.fill(self);
  });
  expect_collected<std::array<Vector<Link>, 20>, true>([](auto& to, auto& self) {
    for (auto& row : to) row.push_back(self);
  });
}

struct Frame : Object, Counted {
  explicit Frame(TailSpace<Binding> space) : bindings(std::move(space)) {}
  Tail<Binding> bindings;
  using Edges = ftgc::Edges<&Frame::bindings>;
};

TEST_P(NestedEdges, NorDoesATailOfStructs) {
  static_assert(scanned_without_pause<Frame>);
  for (const std::size_t length : {2U, 2000U}) {
    Ref<Frame> frame = make_with_tail<Frame, Binding>(length);
    for (Binding& binding : frame->bindings) bind_to(binding, frame);
    expect_collected(std::move(frame));
  }
}

TEST_P(NestedEdges, OptionalsAndVariantsAreReadAsTheyAre) {
  expect_collected<std::array<std::optional<Binding>, 2>, false>([](auto& to, auto& self) {
    for (auto& binding : to) bind_to(binding.emplace(), self);
    to[0].reset();
  });
  using Either = std::variant<std::uintptr_t, Link, Binding, std::vector<Link>, std::string>;
  expect_collected<Vector<Either>, false>([](auto& to, auto& self) {
    to.push_back(reinterpret_cast<std::uintptr_t>(self.get()));
    to.push_back(self);
    to.push_back(Binding{"name", self, 1, self});
    to.push_back(std::vector{self, self});
    to.push_back(self);
    to.back() = std::string(100, 'x');
  });
}

TEST_P(NestedEdges, StructsMayLieInAnyContainerAndInThemselves) {
  expect_collected<std::map<int, Binding>, false>(
      [](auto& to, auto& self) { bind_to(to[1], self); });
  expect_collected<Branch, true>([](Branch& to, const Link& self) {
    to.branches.resize(2);
    to.branches[1].branches.push_back({self, {}});
  });
  expect_collected<WithVirtualBase, false>([](auto& to, auto& self) { to.link = self; });
}

TEST_P(NestedEdges, AnObjectMayListAMemberOfAVirtualBase) {
  struct Joined : Object, Counted, WithVirtualBase {};
  Ref<Joined> joined = make<Joined>();
  joined->link = joined;
  expect_collected(std::move(joined));
}

static_assert(scanned_without_pause<Leaf> && scanned_without_pause<const Node>);
static_assert(scanned_without_pause<List<Node>> && scanned_without_pause<Dict<int, Node>> &&
              scanned_without_pause<Tuple>);
static_assert(scanned_without_pause<Scope> && scanned_without_pause<Branch>);
static_assert(!scanned_without_pause<Bag> && !scanned_without_pause<Owning<std::vector<Link>>>);

FTGC_SUITE_IN(WithoutPause, Mode::concurrent);

// The pauses that one pass takes over many live objects.
template <class Member>
std::uint64_t pauses_to_scan(Runtime& runtime) {
  std::vector<Ref<Owning<Member>>> live(20'000);
  for (auto& object : live) object = make<Owning<Member>>();
  runtime.collect(0);
  const std::uint64_t before = runtime.stats().pauses;
  step_through_a_pass(runtime);
  return runtime.stats().pauses - before;
}

TEST_P(WithoutPause, MeansThatTheScanTakesNoMoreThanForPlainFields) {
  restart({.automatic = false, .pause_goal = std::chrono::microseconds(1)});
  const std::uint64_t plain = pauses_to_scan<Link>(runtime());
  EXPECT_EQ(pauses_to_scan<Scope>(runtime()), plain);
  EXPECT_GT(pauses_to_scan<std::optional<Link>>(runtime()), plain);
}

TEST_P(WithoutPause, AndThatALargeCycleIsValidatedWithNoLongOne) {
  restart({.automatic = false, .pause_goal = std::chrono::microseconds(1)});
  {
    const auto first = make<Owning<Scope>>();
    Ref<Object> last = first;
    for (int made = 0; made < 5000; ++made) {
      const auto next = make<Owning<Scope>>();
      next->member.more.push_back({.name = {}, .key = {}, .value = last});
      last = next;
    }
    first->member.self.value = last;
    runtime().collect(0);
  }
  step_through_a_pass(runtime());
  EXPECT_EQ(Counted::alive(), 0);
  EXPECT_EQ(runtime().stats().oversize_batches, 0U);
}

}  // namespace
}  // namespace ftgc::test
