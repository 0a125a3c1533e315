// Whether a collection may untrack a type. `immutable_edges` is inherited like any other name, but
// a class can promise only for the edges that it lists itself. An object that was untracked with
// any other edge would leak once that edge closed a cycle.
#pragma once

#include <ftgc/detail/hooks.h>
#include <ftgc/detail/inherited_edges.h>
#include <ftgc/detail/names.h>

namespace ftgc::detail {

// Only the name of a static member says which class declares it.
template <class Class>
concept PromisesImmutable = requires {
  requires Class::immutable_edges;
  requires name_of_declarer<&Class::immutable_edges>() == name_of<Class>();
};

template <auto Member, class List>
inline constexpr bool kIsIn = false;
template <auto Member, auto... Members>
inline constexpr bool kIsIn<Member, Edges<Members...>> = Among<Member, Members...>;

template <auto Member, class Class>
concept PromisedBy = PromisesImmutable<Class> && kIsIn<Member, typename Class::Edges>;
template <auto Member, class... Classes>
concept PromisedByAny = (PromisedBy<Member, Classes> || ...);

template <class T, auto... Members>
consteval bool are_all_promised(Edges<Members...> /*list*/) {
  return (PromisedByAny<Members, T, MemberClass<Members>...> && ...);
}

template <class T>
consteval bool has_immutable_edges() {
  if constexpr (!requires { requires T::immutable_edges; }) {
    return false;
  } else if constexpr (!DeclaresTraverse<T>) {
    return are_all_promised<T>(AllEdges<T>());
  } else if constexpr (requires { &T::traverse; }) {
    return PromisesImmutable<T> || PromisesImmutable<MemberClass<&T::traverse>>;
  } else {
    return PromisesImmutable<T>;
  }
}

}  // namespace ftgc::detail
