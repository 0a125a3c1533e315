// Joins a type's own Edges with those of its bases, which it finds on the roll.
//
// The roll does not say which class declared a list, only which have its members. So a list counts
// for T if all those are T's bases. One that names only inherited members may then have come from
// another branch of the family, and count only in the translation units that see it. That is safe,
// since T owns those edges too, but see kHasSameEdgesEverywhere and describe_listed.
#pragma once

#include <ftgc/detail/edge_roll.h>
#include <ftgc/edges.h>

#include <array>
#include <cstddef>
#include <type_traits>
#include <utility>

namespace ftgc::detail {

template <class List>
inline constexpr bool kIsEdgeList = false;
template <auto... Members>
inline constexpr bool kIsEdgeList<Edges<Members...>> = true;

// Not if the name is private, or ambiguous among its bases.
template <class T>
concept NamesEdges = requires { typename T::Edges; };

template <class... Lists>
struct ListSet {};

template <class T, class... Classes>
consteval auto lines_of_bases() {
  // The built-in instantiates nothing, which matters since each type is tried against each line.
  constexpr bool kIsBase[] = {false, __is_base_of(Classes, T)...};
  constexpr std::size_t kCount = [](const auto& marks) {
    std::size_t count = 0;
    for (const bool mark : marks) count += mark ? 1 : 0;
    return count;
  }(kIsBase);
  std::array<std::size_t, kCount> lines{};
  for (std::size_t line = 0, found = 0; found != kCount; ++line) {
    if (kIsBase[line]) lines[found++] = line;
  }
  return lines;
}

// A type that names its Edges has said all that there is to say of its own members.
template <class T, auto Member>
concept MayInherit = std::is_base_of_v<MemberClass<Member>, T> &&
                     !(std::is_same_v<MemberClass<Member>, T> && NamesEdges<T>);

template <class T, auto... Members>
auto if_inherited(MemberSet<Members...>)
    -> std::conditional_t<(MayInherit<T, Members> && ...), MemberSet<Members...>, MemberSet<>>;

template <class T, auto Lines, std::size_t... Index>
auto lists_at(std::index_sequence<Index...>)
    -> ListSet<decltype(detail::if_inherited<T>(typename RollEntryAt<Lines[Index]>::Listed()))...>;

template <class T, class Last, class... Classes>
auto find_lists_of_bases(RollEntry<Last, Classes...>* /*roll*/) {
  constexpr auto kLines = lines_of_bases<T, Classes...>();
  return decltype(detail::lists_at<T, kLines>(std::make_index_sequence<kLines.size()>()))();
}

// T is complete, so all its bases' lists are on the roll. A class, unlike an alias, is worked out
// only once.
template <class T>
struct RollSearch {
  using Found =
      decltype(detail::find_lists_of_bases<T>(read_roll(typename LastRollLine<T>::Line())));
};
template <class T>
using ListsOfBases = typename RollSearch<T>::Found;

template <class Class, class List>
concept Declares = std::is_same_v<typename Class::Edges, List>;

// Whether the list is known to be the Edges of a class that has one of its members.
template <class List>
inline constexpr bool kHasKnownDeclarer = false;
template <auto... Members>
inline constexpr bool kHasKnownDeclarer<MemberSet<Members...>> =
    (Declares<MemberClass<Members>, Edges<Members...>> || ...);

template <class Lists>
inline constexpr bool kAnyHasKnownDeclarer = false;
template <class... Lists>
// NOLINTNEXTLINE(misc-redundant-expression): two lists may give the same answer
inline constexpr bool kAnyHasKnownDeclarer<ListSet<Lists...>> = (kHasKnownDeclarer<Lists> || ...);

// This is the same in every translation unit, as it must be: it decides whether T is tracked.
template <class T>
concept DeclaresEdges = NamesEdges<T> || (std::is_class_v<T> && requires { sizeof(T); } &&
                                          kAnyHasKnownDeclarer<ListsOfBases<T>>);

// Values are compared, since a pointer to a base's member may be cast to one into a derived class.
template <auto First, auto Second>
concept SameMember = requires { requires First == Second; };
template <auto Member, auto... Members>
concept Among = (SameMember<Member, Members> || ...);

template <auto... Members, auto Added>
auto operator+(MemberSet<Members...> /*set*/, MemberSet<Added> /*one*/) {
  return std::conditional_t<Among<Added, Members...>, MemberSet<Members...>,
                            MemberSet<Members..., Added>>();
}
template <auto... Members>
auto operator+(MemberSet<Members...> set, MemberSet<> /*none*/) {
  return set;
}

// Says whether a member's type holds edges. contents.h defines it, in terms of this file.
template <class M>
struct HoldsEdges;

// A list with no known declarer may be nobody's Edges, such as the unused arm of a conditional_t.
// So it is no mistake if that has plain members.
template <class Set, auto... Members>
auto with_members(Set set, MemberSet<Members...> /*list*/) {
  using Known = std::bool_constant<kHasKnownDeclarer<MemberSet<Members...>>>;
  return (set + ... +
          std::conditional_t<std::disjunction_v<Known, HoldsEdges<MemberType<Members>>>,
                             MemberSet<Members>, MemberSet<>>());
}

template <auto... Members>
Edges<Members...> join(MemberSet<Members...> /*all*/, ListSet<> /*lists*/) {
  return {};
}
template <class Set, class List, class... Lists>
auto join(Set set, ListSet<List, Lists...> /*lists*/) {
  return detail::join(detail::with_members(set, List()), ListSet<Lists...>());
}

template <auto... Members>
MemberSet<Members...> members_of(Edges<Members...>);

template <class T, class Lists>
auto own_edges_with(Lists lists) {
  if constexpr (!NamesEdges<T>) {
    return detail::join(MemberSet<>(), lists);
  } else if constexpr (kIsEdgeList<typename T::Edges>) {
    return detail::join(decltype(detail::members_of(typename T::Edges()))(), lists);
  } else {
    static_assert(kIsEdgeList<typename T::Edges>,
                  "ftgc: Edges must be ftgc::Edges<&T::member, ...>");
    return Edges<>();
  }
}

// T's own list as it stands, and then each other member that a base lists, once.
template <class T>
using AllEdges =
    decltype(detail::own_edges_with<std::remove_cv_t<T>>(ListsOfBases<std::remove_cv_t<T>>()));

template <class... Lists>
auto with_known_declarers(ListSet<Lists...>)
    -> ListSet<std::conditional_t<kHasKnownDeclarer<Lists>, Lists, MemberSet<>>...>;
template <auto... First, auto... Second>
auto are_as_long(Edges<First...>, Edges<Second...>)
    -> std::bool_constant<sizeof...(First) == sizeof...(Second)>;

// False if T has an edge only by a list that another translation unit might not see.
template <class T>
inline constexpr bool kHasSameEdgesEverywhere = decltype(detail::are_as_long(
    AllEdges<T>(),
    detail::own_edges_with<T>(detail::with_known_declarers(ListsOfBases<T>()))))::value;

// The subobject that has the member. Only this kind of cast may reach a private base.
template <class Part, class Whole>
Part& base_of(Whole& whole) noexcept {
  using Reference = Part&;
  return Reference(whole);
}
template <class Part, class Whole>
concept OnlyPartOf =
    std::is_base_of_v<Part, Whole> && requires(Whole* whole) { std::add_pointer_t<Part>(whole); };
// Where a virtual base lies is not known until the object is constructed.
template <class Part, class Whole>
concept FixedPartOf = requires(Part* part) { std::add_pointer_t<Whole>(part); };

}  // namespace ftgc::detail
