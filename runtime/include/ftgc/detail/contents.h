// What a member listed in Edges holds, worked out from its type: edges, and anything that would
// hide a reference from the collector or could not be read safely.
#pragma once

#include <ftgc/detail/entries.h>
#include <ftgc/detail/inherited_edges.h>
#include <ftgc/edges.h>

#include <array>
#include <cstddef>
#include <iterator>
#include <optional>
#include <tuple>
#include <type_traits>
#include <utility>
#include <variant>
#include <vector>

namespace ftgc {
template <class T>
class Root;
}  // namespace ftgc

namespace ftgc::detail {

// std::max, without the long compilation of <algorithm>.
template <class T, class... More>
constexpr T greatest(T most, More... more) noexcept {
  return ((most = most < more ? more : most), ..., most);
}

// The least sure first. Those up to kTolerableInKey need not hide an edge.
enum class MemberFault {
  none,
  custom_traced,  // a class that the compiler cannot look into
  ref_to_leaf,    // no cycle passes through it
  view,           // edges that something else owns
  ref,
  temporaries,
  buried,  // a handle where no traversal reaches
};
inline constexpr MemberFault kTolerableInKey = MemberFault::view;

// How far from the member itself its edges lie.
enum class Nesting { no_edges, in_place, one_vector, deeper };

struct Contents {
  [[nodiscard]] constexpr bool has_edges() const noexcept { return nesting != Nesting::no_edges; }
  constexpr Contents operator|(Contents other) const noexcept {
    return {greatest(nesting, other.nesting), greatest(fault, other.fault),
            repeats || other.repeats, owning_keys || other.owning_keys};
  }
  // The contents of something with these as its parts. Edges that are in place become `then`.
  [[nodiscard]] constexpr Contents wrapped(Nesting then) const noexcept {
    if (!has_edges()) return *this;
    return {nesting == Nesting::in_place && !repeats ? then : Nesting::deeper, fault, repeats,
            owning_keys};
  }
  [[nodiscard]] constexpr Contents as_key() const noexcept {
    const bool tolerated = fault != MemberFault::none && fault <= kTolerableInKey;
    return tolerated ? Contents{nesting, MemberFault::none, repeats, true} : *this;
  }

  Nesting nesting = Nesting::no_edges;
  MemberFault fault = MemberFault::none;
  bool repeats = false;  // it contains a type that it lies in
  // A death may begin while a container around it is half cleared, and not say so as the end of an
  // edge outside the heap does: that of a Ref in a key, say.
  bool owning_keys = false;
};

// ---- Handles that a traversal cannot reach

template <class T>
concept DeclaredLeaf = !std::is_same_v<T, Object> && !DeclaresEdges<T> &&
                       !requires(T& object, Visitor& visit) { object.traverse(visit); };

template <class T>
consteval MemberFault fault_of_ref() {
  if constexpr (requires { sizeof(T); }) {
    if (!DeclaredLeaf<std::remove_cv_t<T>>) return MemberFault::ref;
  }
  return MemberFault::ref_to_leaf;
}

// A handle, or a template of one such as std::unique_ptr<Field<T>>. M may be incomplete.
template <class M>
struct HandleIn {
  static constexpr MemberFault kFault = MemberFault::none;
};
template <class M>
inline constexpr MemberFault kHandleIn =
    HandleIn<std::remove_cv_t<std::remove_all_extents_t<M>>>::kFault;

template <template <class...> class Template, class... Arguments>
struct HandleIn<Template<Arguments...>> {
  static constexpr MemberFault kFault = kIsEdge<Template<Arguments...>>
                                            ? MemberFault::buried
                                            : greatest(MemberFault::none, kHandleIn<Arguments>...);
};
template <template <class, std::size_t, class...> class Template, class M, std::size_t N,
          class... Rest>
struct HandleIn<Template<M, N, Rest...>> {
  static constexpr MemberFault kFault = kHandleIn<M>;
};
template <class T>
struct HandleIn<Ref<T>> {
  static constexpr MemberFault kFault = fault_of_ref<T>();
};
template <class T>
struct HandleIn<Root<T>> : HandleIn<Ref<T>> {};
template <Encoding E>
struct HandleIn<TaggedRef<E>> {
  static constexpr MemberFault kFault = MemberFault::ref;
};
template <Encoding E>
struct HandleIn<TaggedField<E>> {
  static constexpr MemberFault kFault = MemberFault::buried;
};
template <Encoding E>
struct HandleIn<AtomicTaggedField<E>> : HandleIn<TaggedField<E>> {};

// Stand-ins for the initialisers of an aggregate. None converts to an aggregate, so that brace
// elision leads them into nested ones.
template <std::size_t>
struct AnyMember {
  template <class M>
    requires(!std::is_aggregate_v<M>)
  operator M() const;
};
template <MemberFault Least>
struct MemberWith {
  template <class M>
    requires(!std::is_aggregate_v<M> && !std::is_trivially_destructible_v<M> &&
             kHandleIn<M> >= Least)
  operator M() const;
};
struct NoMember {};  // for those that take anything, such as std::any

#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wmissing-braces"
#pragma GCC diagnostic ignored "-Wmissing-field-initializers"
#pragma GCC diagnostic ignored "-Wconversion"
template <class M, class Last, std::size_t... Before>
concept InitialisedBy = requires { M{AnyMember<Before>()..., Last()}; };
#pragma GCC diagnostic pop

// Whether a member of the aggregate, from the one after `Before` on, has a handle.
template <class M, MemberFault Least, std::size_t... Before>
consteval bool has_member_with() {
  constexpr std::size_t kIndex = sizeof...(Before);
  constexpr std::size_t kMostMembers = 128;
  if constexpr (InitialisedBy<M, MemberWith<Least>, Before...> &&
                !InitialisedBy<M, NoMember, Before...>) {
    return true;
  } else if constexpr (kIndex < sizeof(M) && kIndex < kMostMembers) {
    return has_member_with<M, Least, Before..., kIndex>();
  } else {
    return false;
  }
}

template <class T>
void as_edge(const Field<T>&);
template <class T>
void as_edge(const AtomicField<T>&);
template <class T>
void as_edge(const WeakRef<T>&);
template <Encoding E>
void as_edge(const TaggedField<E>&);
template <Encoding E>
void as_edge(const AtomicTaggedField<E>&);
template <class M>
concept DerivedFromEdge = requires(M& derived) { detail::as_edge(derived); };

// Of a type that is neither an edge nor a container.
template <class M>
consteval MemberFault fault_of_data() {
  if constexpr (std::is_trivially_destructible_v<M>) {  // so it owns no reference
    return MemberFault::none;
  } else if constexpr (kHandleIn<M> != MemberFault::none) {
    return kHandleIn<M>;
  } else if constexpr (!std::is_aggregate_v<M>) {
    return DerivedFromEdge<M> ? MemberFault::buried : MemberFault::custom_traced;
  } else if constexpr (DerivedFromEdge<M> || has_member_with<M, MemberFault::ref>()) {
    return MemberFault::buried;
  } else {
    return has_member_with<M, MemberFault::ref_to_leaf>() ? MemberFault::ref_to_leaf
                                                          : MemberFault::none;
  }
}

// ---- The shapes that a traversal enters

template <class M>
concept NestedStruct = kIsEdgeList<typename M::Edges> || (!NamesEdges<M> && DeclaresEdges<M>);
template <class M>
concept RangeMember = requires(M& member) { *std::begin(member); };
template <class M>
concept PairMember = requires(M& member) {
  typename M::first_type;
  typename M::second_type;
  member.first;
  member.second;
};

template <class M>
inline constexpr bool kIsTuple = false;
template <class... Parts>
inline constexpr bool kIsTuple<std::tuple<Parts...>> = true;

template <class M>
inline constexpr bool kIsOptional = false;
template <class M>
inline constexpr bool kIsOptional<std::optional<M>> = true;
template <class M>
inline constexpr bool kIsVariant = false;
template <class... Alternatives>
inline constexpr bool kIsVariant<std::variant<Alternatives...>> = true;

// Where a range keeps its elements.
template <class M>
inline constexpr Nesting kNestingOf = std::is_array_v<M> ? Nesting::in_place : Nesting::deeper;
template <class M, std::size_t N>
inline constexpr Nesting kNestingOf<std::array<M, N>> = Nesting::in_place;
template <class M, class Allocator>
inline constexpr Nesting kNestingOf<std::vector<M, Allocator>> = Nesting::one_vector;

// `Outer` are the types that it lies in, which ends the search of one that contains itself.
template <class Member, class... Outer>
consteval Contents contents_of();

// Of what only refers to a part with these contents.
constexpr Contents borrowed(Contents part) noexcept {
  return {.fault = part.has_edges() ? MemberFault::view : MemberFault::none};
}

template <class M, class... Outer>
consteval Contents contents_of_range() {
  using Yield = decltype(*std::begin(std::declval<M&>()));
  constexpr Contents kElement = contents_of<std::remove_reference_t<Yield>, M, Outer...>();
  if constexpr (kNestingOf<M> != Nesting::deeper) {
    return kElement.wrapped(kNestingOf<M>);
  } else if constexpr (std::is_trivially_destructible_v<M>) {
    return borrowed(kElement);
  } else if constexpr (!kElement.has_edges()) {
    // It may still have a handle, as one that yields pointers to the targets of its Fields does.
    return kElement | Contents{.fault = kHandleIn<M>};
  } else if constexpr (!std::is_lvalue_reference_v<Yield>) {
    return {.fault = MemberFault::temporaries};
  } else if constexpr (std::is_aggregate_v<M> && requires { typename M::allocator_type; }) {
    // A struct derived from a container may add members of its own.
    const MemberFault added =
        has_member_with<M, MemberFault::ref, 0>() ? MemberFault::buried : MemberFault::none;
    return kElement.wrapped(Nesting::deeper) | Contents{.fault = added};
  } else {
    return kElement.wrapped(Nesting::deeper);
  }
}

template <class M, class... Outer>
consteval Contents contents_of_pair() {
  using First = decltype(M::first);
  using Second = decltype(M::second);
  struct Halves {
    First first;
    Second second;
  };
  const Contents halves =
      contents_of<First, M, Outer...>().as_key() | contents_of<Second, M, Outer...>();
  const bool has_more = sizeof(M) > sizeof(Halves) && !std::is_trivially_destructible_v<M>;
  return halves.wrapped(Nesting::in_place) |
         Contents{.fault = !has_more            ? MemberFault::none
                           : halves.has_edges() ? MemberFault::buried
                                                : fault_of_data<M>()};
}

template <class... Outer, template <class...> class Template, class... Parts>
consteval Contents contents_of_parts(Template<Parts...>* /*whole*/) {
  return (Contents() | ... | contents_of<Parts, Outer...>()).wrapped(Nesting::in_place);
}

// Of an optional or a variant. It still seems to have its value while that is being destroyed.
template <class M, class... Outer>
consteval Contents contents_of_alternatives() {
  const Contents all = contents_of_parts<M, Outer...>(static_cast<M*>(nullptr));
  return all | Contents{.owning_keys = all.nesting == Nesting::deeper};
}

template <auto Pointer>
struct MemberTag {};
template <auto Pointer, auto... All>
inline constexpr int kTimesListed = (0 + ... + std::is_same_v<MemberTag<Pointer>, MemberTag<All>>);

template <auto... Members>
consteval bool check_no_repeats() {
  static_assert(((kTimesListed<Members, Members...> == 1) && ...),
                "ftgc: Edges lists a member twice, which would count its reference twice");
  return true;
}

// To list a member that has no edge, such as a raw pointer, is the mistake of listing a Ref.
constexpr Contents as_listed(Contents member) noexcept {
  const bool is_plain = !member.has_edges() && !member.repeats;
  return is_plain && member.fault <= MemberFault::ref_to_leaf ? Contents{.fault = MemberFault::ref}
                                                              : member;
}

// Its other members are not known, and may be Refs.
template <class... Outer, auto... Members>
consteval Contents contents_of_listed(Edges<Members...> /*list*/) {
  static_assert(check_no_repeats<Members...>());
  return (Contents{.owning_keys = true} | ... |
          as_listed(contents_of<MemberType<Members>, Outer...>()))
      .wrapped(Nesting::in_place);
}

template <class Member, class... Outer>
consteval Contents contents_of() {
  using M = std::remove_cv_t<Member>;
  if constexpr ((std::is_same_v<M, Outer> || ...)) {
    return {.repeats = true};
  } else if constexpr (std::is_reference_v<M>) {
    return {.fault = kHandleIn<std::remove_reference_t<M>> == MemberFault::buried
                         ? MemberFault::view
                         : MemberFault::none};
  } else if constexpr (Edge<M>) {
    return {.nesting = Nesting::in_place};
  } else if constexpr (NestedStruct<M>) {
    return contents_of_listed<M, Outer...>(AllEdges<M>());
  } else if constexpr (EntriesMember<M>) {
    return contents_of<typename EntriesOf<M>::Entry, M, Outer...>().wrapped(Nesting::one_vector);
  } else if constexpr (kIsWrapper<M>) {
    // Beside edges it may hold any data, as an object may.
    return contents_of<PartOf<M>, M, Outer...>().as_key().wrapped(Nesting::in_place);
  } else if constexpr (kIsOptional<M> || kIsVariant<M>) {
    return contents_of_alternatives<M, Outer...>();
  } else if constexpr (RangeMember<M>) {
    return contents_of_range<M, Outer...>();
  } else if constexpr (PairMember<M>) {
    return contents_of_pair<M, Outer...>();
  } else if constexpr (kIsTuple<M>) {
    return contents_of_parts<M, Outer...>(static_cast<M*>(nullptr));
  } else {
    return {.fault = fault_of_data<M>()};
  }
}

template <class M>
struct HoldsEdges : std::bool_constant<contents_of<M>().has_edges()> {};

}  // namespace ftgc::detail
