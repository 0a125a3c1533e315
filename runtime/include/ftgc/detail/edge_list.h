// Turns an Edges list into offsets and spans, or a traversal.
#pragma once

#include <ftgc/detail/edge_layout.h>
#include <ftgc/edges.h>

#include <array>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <type_traits>

namespace ftgc::detail {

template <class M>
void prefetch_member([[maybe_unused]] M& member) noexcept {
  if constexpr (requires {
                  { member.data() } noexcept -> std::convertible_to<const void*>;
                }) {
    __builtin_prefetch(member.data());
    asm volatile("");  // or g++ takes this for a function with no effect, and drops its calls
  }
}

template <class M>
consteval bool check_member() {
  constexpr Contents kContents = contents_of<M>();
  constexpr MemberFault kFault = kContents.fault;
  constexpr bool kHasRef = kFault == MemberFault::ref || kFault == MemberFault::ref_to_leaf;
  static_assert(
      !kHasRef && (kContents.has_edges() || kFault > MemberFault::custom_traced),
      "ftgc: Edges takes a Field, TaggedField, WeakRef or their atomic forms, or a "
      "container of them. A Ref or a raw pointer cannot be an edge, and nor can a "
      "TaggedRef: make it a Field or a TaggedField. For a std::function, use ftgc::Function");
  static_assert(kFault != MemberFault::view,
                "ftgc: Edges cannot take a view or a reference, since the object must own each "
                "edge: list the container itself");
  static_assert(kFault != MemberFault::temporaries,
                "ftgc: Edges cannot take a range that yields copies, since the collector must "
                "clear the edges themselves: write a traverse");
  static_assert(
      kFault != MemberFault::buried &&
          (kFault != MemberFault::custom_traced || !kContents.has_edges()),
      "ftgc: Edges looks only into containers and into structs with a public Edges of their own, "
      "and a handle may lie elsewhere in this member: give the struct one, or write a traverse");
  return true;
}

template <class List>
struct EdgeList;

template <auto... Members>
struct EdgeList<Edges<Members...>> {
  static_assert(check_no_repeats<Members...>());
  static_assert((check_member<MemberType<Members>>() && ...));

  static constexpr Places kPlaces = places_of_listed(Edges<Members...>());
  static constexpr bool kNeedsTraversal =
      !kPlaces.listable || kPlaces.offsets > kMostListed || kPlaces.spans > kMostListed;
  // Whether each edge lies in the object itself, or directly in an element of one vector, Tail or
  // built-in container: none is in a node container, or in a container inside another.
  static constexpr bool kIsFlat =
      ((contents_of<MemberType<Members>>().nesting != Nesting::deeper) && ...);
  static constexpr bool kHasOwningKeys = (contents_of<MemberType<Members>>().owning_keys || ...);

  // Whether all the members come from proper bases of C.
  template <class C>
  static constexpr bool kAllBelow =
      ((std::is_base_of_v<MemberClass<Members>, C> && !std::is_same_v<MemberClass<Members>, C>) &&
       ...);

  template <class Reading, class T>
  static void traverse(T& object, EdgeSink& sink) {
    const auto visit = [&sink](auto& member) { detail::visit_member<Reading>(member, sink); };
    for_each_listed_part(object, visit, Edges<Members...>());
  }

  template <class T>
  static void prefetch(T& object) noexcept {
    const auto fetch = [](auto& member) { detail::prefetch_member(member); };
    for_each_listed_part(object, fetch, Edges<Members...>());
  }

  struct Layout {
    // Only addresses are computed, so `object` need not be constructed.
    template <class T>
    explicit Layout(T* object) noexcept {
      LayoutWriter writer(header_of(object), offsets.data(), spans.data());
      const auto add = [&writer](auto& member) { writer.add(member); };
      for_each_listed_part(*object, add, Edges<Members...>());
      span_count = writer.span_count();
    }

    std::array<std::int32_t, kNeedsTraversal ? 0 : kPlaces.offsets> offsets{};
    std::array<SpanInfo, kNeedsTraversal ? 0 : kPlaces.spans> spans{};
    std::size_t span_count = 0;
  };
};

}  // namespace ftgc::detail
