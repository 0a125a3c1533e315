// A base's edges count in a derived type, once each, whatever the derived list repeats.
#include <cstddef>
#include <functional>
#include <map>
#include <string>
#include <type_traits>
#include <vector>

#include "tests/runtime/objects/family.h"
#include "tests/support/every_mode.h"

namespace ftgc::test::family {
namespace {

class InheritedEdges : public EveryMode {
 protected:
  // Each `reach` gives one edge of an object. A loop through it must be collected, which an edge
  // that is missed prevents, and so does one that counts twice.
  template <class T, class... Reach>
  void expect_edges(Reach... reach) {
    SCOPED_TRACE(detail::name_of<T>());
    const auto expect_edge = [this](auto edge_of) {
      Ref<T> object = make<T>();
      std::invoke(edge_of, *object) = object;
      EXPECT_EQ(runtime().collect().collected, 0U);
      EXPECT_EQ(runtime().verify_heap(), std::vector<std::string>());
      object = nullptr;
      EXPECT_EQ(runtime().collect().collected, 1U);
    };
    (expect_edge(reach), ...);
  }

  template <class T>
  bool is_untracked_while_empty() {
    const Ref<T> object = make<T>();
    runtime().collect();
    return !is_tracked(*object);
  }
};
FTGC_IN_EVERY_MODE(InheritedEdges);

constexpr auto kHidden = [](auto& object) -> Link& { return object.hidden(); };
constexpr auto kMixed = [](auto& object) -> Link& { return object.mixed(); };

struct Child : Secretive {
  Link own;
  using Edges = ftgc::Edges<&Child::own>;
};
struct Silent : Child {};
struct Empty : Silent {
  using Edges = ftgc::Edges<>;
};
struct Last final : Empty {
  Link last;
  using Edges = ftgc::Edges<&Last::last>;
};
static_assert(scanned_without_pause<Last>);

TEST_P(InheritedEdges, CountThroughEveryLevel) {
  expect_edges<Child>(kHidden, &Child::own);
  expect_edges<Silent>(kHidden, &Child::own);
  expect_edges<Empty>(kHidden, &Child::own);
  expect_edges<Last>(kHidden, &Child::own, &Last::last);
}

struct Two : Object {
  Link first, second;
  using Edges = ftgc::Edges<&Two::first, &Two::second>;
};
struct RepeatsOne : Two {
  Link third;
  using Edges = ftgc::Edges<&RepeatsOne::second, &RepeatsOne::third>;
};
struct RepeatsAll : RepeatsOne {
  Link first;  // another member of the same name
  using Edges = ftgc::Edges<&Two::second, &RepeatsAll::third, &Two::first, &RepeatsAll::first>;
};

TEST_P(InheritedEdges, CountOnceIfTheyAreRepeated) {
  expect_edges<RepeatsOne>(&Two::first, &Two::second, &RepeatsOne::third);
  expect_edges<RepeatsAll>(&Two::first, &Two::second, &RepeatsOne::third, &RepeatsAll::first);
}

struct Unlisted : Object {
  Link bare;
};
struct ListsForItsBase : Unlisted {
  using Edges = ftgc::Edges<&ListsForItsBase::bare>;
};
struct BelowTheLister : ListsForItsBase {
  Link own;
  using Edges = ftgc::Edges<&BelowTheLister::own>;
};
struct StillALeaf : Unlisted {};
class KeepsItsList : public Object {
 public:
  Link kept;

 protected:
  using Edges = ftgc::Edges<&KeepsItsList::kept>;
};
struct BelowTheKeeper : KeepsItsList {
  using Edges = ftgc::Edges<>;
};

TEST_P(InheritedEdges, CountWhereverTheBaseListedThem) {
  expect_edges<BelowTheLister>(&Unlisted::bare, &BelowTheLister::own);
  expect_edges<BelowTheKeeper>(&KeepsItsList::kept);
  EXPECT_FALSE(is_tracked(*make<Unlisted>()));
  EXPECT_FALSE(is_tracked(*make<StillALeaf>()));
}

struct Mixed : Mixin, Secretive {
  Link own;
  using Edges = ftgc::Edges<&Mixed::own>;
};
struct Ambiguous : Secretive, Mixin {};
struct FinalAmbiguous final : Secretive, Mixin {};
struct Privately : Secretive, private Mixin {
  using Mixin::mixed;
  using Edges = ftgc::Edges<>;
};
struct Protectedly final : protected Mixin, Object {
  using Mixin::mixed;
  using Edges = ftgc::Edges<>;
};
static_assert(scanned_without_pause<Ambiguous> && scanned_without_pause<Privately>);

TEST_P(InheritedEdges, CountFromEachOfSeveralBases) {
  expect_edges<Mixed>(kHidden, kMixed, &Mixed::own);
  expect_edges<Ambiguous>(kHidden, kMixed);
  expect_edges<FinalAmbiguous>(kHidden, kMixed);
  expect_edges<Privately>(kHidden, kMixed);
  expect_edges<Protectedly>(kMixed);
}

struct LeftArm : virtual Mixin {
  Link left;
  using Edges = ftgc::Edges<&LeftArm::left>;
};
struct RightArm : private virtual Mixin {};
struct Diamond : Secretive, LeftArm, RightArm {
  using Edges = ftgc::Edges<>;
};
static_assert(!scanned_without_pause<Diamond> && !scanned_without_pause<LeftArm>);

TEST_P(InheritedEdges, OfAVirtualBaseCountOnce) {
  expect_edges<Diamond>(kHidden, &LeftArm::left, [](LeftArm& arm) -> Link& { return arm.mixed(); });
}

template <class Self>
struct Linked : Object {
  Field<Self> next;
  using Edges = ftgc::Edges<&Linked::next>;
};
template <class Value>
struct Box : Linked<Box<Value>> {
  Value value;
  using Edges =
      std::conditional_t<std::is_same_v<Value, Link>, ftgc::Edges<&Box::value>, ftgc::Edges<>>;
};
template <class Base>
struct Extended : Base {
  Link extra;
  using Edges = ftgc::Edges<&Extended::extra>;
};

TEST_P(InheritedEdges, CountInTemplatesAndLocalClasses) {
  using Full = Extended<Box<Link>>;
  using Plain = Extended<Box<std::string>>;
  expect_edges<Full>(&Full::next, &Full::value, &Full::extra);
  expect_edges<Plain>(&Plain::next, &Plain::extra);

  struct Local : Secretive {
    Link local;
    using Edges [[maybe_unused]] = ftgc::Edges<&Local::local>;
  };
  expect_edges<Extended<Local>>(kHidden, &Local::local, &Extended<Local>::extra);
}

struct Named {
  Link name;
  using Edges = ftgc::Edges<&Named::name>;
};
struct BothParts : Named, Mixin {};
struct HasParts : Object {
  Extended<Mixin> part;
  Vector<Extended<Mixin>> entries;
  BothParts both;
  using Edges = ftgc::Edges<&HasParts::part, &HasParts::entries, &HasParts::both>;
};
static_assert(scanned_without_pause<HasParts> && scanned_without_pause<BothParts>);

TEST_P(InheritedEdges, CountInMembersAndEntries) {
  expect_edges<Extended<HasParts>>([](HasParts& holder) -> Link& { return holder.part.mixed(); },
                                   [](HasParts& holder) -> Link& { return holder.part.extra; },
                                   [](HasParts& holder) -> Link& { return holder.both.name; },
                                   [](HasParts& holder) -> Link& { return holder.both.mixed(); },
                                   [](HasParts& holder) -> Link& {
                                     holder.entries.resize(3);
                                     return holder.entries[2].mixed();
                                   });
}

struct Table : Object {
  std::map<int, Extended<Mixin>> rows;
  using Edges = ftgc::Edges<&Table::rows>;
};
static_assert(!scanned_without_pause<Extended<Table>>);
struct Replaces : Two, Mixin {
  void traverse(Visitor& visit) {
    for (Link* edge : {&first, &second, &mixed()}) visit(*edge);
  }
};

TEST_P(InheritedEdges, MayNeedATraversalOrBeReplacedByOne) {
  expect_edges<Extended<Table>>([](Table& table) -> Link& { return table.rows[1].mixed(); },
                                &Extended<Table>::extra);
  expect_edges<Replaces>(&Two::first, &Two::second, kMixed);
}

struct ScriptClass : Type<Child>, Mixin {
  ScriptClass() : Type("script") {}
};

TEST_P(InheritedEdges, CountInTypesMadeAtRunTimeAndTheirInstances) {
  expect_edges<Extended<ScriptClass>>(kMixed, &Extended<ScriptClass>::extra);
  {
    const auto type = make<ScriptClass>();
    const Ref<Child> instance = type->make();
    instance->hidden() = instance;
    type->mixed() = instance;
  }
  EXPECT_EQ(runtime().collect().collected, 2U);
}

static_assert(scanned_without_pause<Shared>);

TEST_P(InheritedEdges, CountWhateverElseATranslationUnitSees) {
  expect_edges<Shared>(kHidden, kMixed, [](Shared& shared) -> Link& { return shared.part.own; });
  make_loop_of_shared_elsewhere();
  EXPECT_EQ(runtime().collect().collected, 1U);
}

template <class Value = int>
struct Constant : Object {
  Link fixed;
  using Edges = ftgc::Edges<&Constant::fixed>;
  static constexpr bool immutable_edges = true;
};
struct AddsNothing : Constant<std::string> {};
template <class Base>
struct AddsConstant : Base {
  Link added;
  using Edges = ftgc::Edges<&AddsConstant::added>;
  static constexpr bool immutable_edges = true;
};
struct VouchesForItsBase : Two {
  using Edges = ftgc::Edges<&Two::first, &Two::second>;
  static constexpr bool immutable_edges = true;
};
struct OnlyPromises : Object {
  static constexpr bool immutable_edges = true;
};
struct TraversesMore : Constant<> {
  Link more;
  void traverse(Visitor& visit) {
    visit(fixed);
    visit(more);
  }
};

TEST_P(InheritedEdges, AreImmutableOnlyIfAClassThatListsThemSaysSo) {
  EXPECT_TRUE(is_untracked_while_empty<Constant<>>());
  EXPECT_TRUE(is_untracked_while_empty<AddsNothing>());
  EXPECT_TRUE(is_untracked_while_empty<AddsConstant<Constant<std::vector<int>>>>());
  EXPECT_TRUE(is_untracked_while_empty<VouchesForItsBase>());
  EXPECT_FALSE(is_untracked_while_empty<Extended<Constant<>>>());
  EXPECT_FALSE(is_untracked_while_empty<Extended<OnlyPromises>>());
  EXPECT_FALSE(is_untracked_while_empty<AddsConstant<Secretive>>());
  EXPECT_FALSE(is_untracked_while_empty<TraversesMore>());
}

}  // namespace
}  // namespace ftgc::test::family
