// How one of the library's members says where its edges are.
#pragma once

#include <ftgc/detail/type_info.h>
#include <ftgc/field.h>
#include <ftgc/tail.h>

#include <span>
#include <type_traits>
#include <utility>

namespace ftgc::detail {

// For a member whose entries lie together elsewhere. It has the `Entry`, and `find` for SpanInfo.
template <class M>
struct EntriesOf {};
template <class M>
concept EntriesMember = requires { typename EntriesOf<M>::Entry; };

template <class Element>
struct EntriesOf<Tail<Element>> {
  using Entry = Element;
  static Entries find(const void* member) noexcept {
    const auto& tail = *static_cast<const Tail<Element>*>(member);
    return {tail.data(), tail.size()};
  }
};

// The storage of a List or a Dict.
template <class M>
  requires requires(const M& member) { edge_span(member); }
struct EntriesOf<M> {
  using Entry = Field<Object>;
  static Entries find(const void* member) noexcept {
    const std::span<Slot> slots = edge_span(*static_cast<const M*>(member));
    return {slots.data(), slots.size()};
  }
};

// Of a member whose edges, if it has any, are all in its own member `part_`. Unlike a struct with
// Edges, it may turn out to be plain data.
template <class M>
inline constexpr bool kIsWrapper = false;
template <class M>
using PartOf = std::remove_reference_t<decltype(Access::part(std::declval<M&>()))>;

}  // namespace ftgc::detail
