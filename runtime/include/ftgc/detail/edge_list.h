// Turns an Edges list into offsets, a span or a traversal.
#pragma once

#include <ftgc/detail/contents.h>
#include <ftgc/edges.h>

#include <array>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <span>
#include <tuple>
#include <type_traits>
#include <utility>

namespace ftgc::detail {

// How many slots lie in a member itself, one after another; 0 for any other kind of member.
template <class M>
inline constexpr std::size_t kInlineSlots = Edge<M> ? 1 : 0;
template <class M, std::size_t N>
inline constexpr std::size_t kInlineSlots<M[N]> = N * kInlineSlots<M>;
template <class M, std::size_t N>
inline constexpr std::size_t kInlineSlots<std::array<M, N>> = N * kInlineSlots<M>;

// Enters the shapes that contents_of does, and skips the parts that are plain data.
template <class M>
void visit_member(M& member, EdgeSink& sink);

template <class Part, class M>
void visit_part([[maybe_unused]] M& part, [[maybe_unused]] EdgeSink& sink) {
  if constexpr (contents_of<Part>().has_edges()) visit_member(part, sink);
}

template <class M>
void visit_member(M& member, EdgeSink& sink) {
  if constexpr (Edge<M>) {
    sink.accept(sink, Access::slot(member));
  } else if constexpr (SpanMember<M>) {
    for (Slot& slot : edge_span(member)) sink.accept(sink, slot);
  } else if constexpr (RangeMember<M>) {
    for (auto& element : member) visit_member(element, sink);
  } else if constexpr (PairMember<M>) {
    visit_part<decltype(M::first)>(member.first, sink);
    visit_part<decltype(M::second)>(member.second, sink);
  } else {
    [&]<std::size_t... Index>(std::index_sequence<Index...>) {
      (visit_part<std::tuple_element_t<Index, M>>(std::get<Index>(member), sink), ...);
    }(std::make_index_sequence<std::tuple_size_v<M>>());
  }
}

template <class M>
void prefetch_member([[maybe_unused]] M& member) noexcept {
  if constexpr (!SpanMember<M> && requires {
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
  static_assert(!kHasRef && (kContents.has_edges() || kFault > MemberFault::opaque),
                "ftgc: Edges takes a Field, AtomicField or WeakRef, or a container of them. A Ref "
                "or a raw pointer cannot be an edge: make it a Field");
  static_assert(kFault != MemberFault::view,
                "ftgc: Edges cannot take a view or a reference, since the object must own each "
                "edge: list the container itself");
  static_assert(kFault != MemberFault::temporaries,
                "ftgc: Edges cannot take a range that yields copies, since the collector must "
                "clear the edges themselves: write a traverse");
  static_assert(
      kFault != MemberFault::buried && (kFault != MemberFault::opaque || !kContents.has_edges()),
      "ftgc: Edges looks only into containers, pairs and tuples, and a handle may lie "
      "elsewhere in this member: write a traverse");
  return true;
}

// From the header.
inline std::int32_t offset_in(const Object* object, const void* part) noexcept {
  return static_cast<std::int32_t>(static_cast<const char*>(part) -
                                   reinterpret_cast<const char*>(header_of(object)));
}

template <class Pointer>
struct MemberOf {
  static_assert(std::is_member_object_pointer_v<Pointer>,
                "ftgc: Edges takes pointers to data members, such as &Node::left");
};
template <class M, class C>
struct MemberOf<M C::*> {
  using Member = std::remove_cv_t<M>;
  using Class = C;
};
template <auto Pointer>
using MemberType = typename MemberOf<decltype(Pointer)>::Member;

template <auto Pointer>
struct MemberTag {};
template <auto Pointer, auto... All>
inline constexpr int kTimesListed = (0 + ... + std::is_same_v<MemberTag<Pointer>, MemberTag<All>>);

template <class List>
struct EdgeList {
  static_assert(sizeof(List*) == 0, "ftgc: Edges must be ftgc::Edges<&T::member, ...>");
};

template <auto... Members>
struct EdgeList<Edges<Members...>> {
  static_assert(((kTimesListed<Members, Members...> == 1) && ...),
                "ftgc: Edges lists a member twice, which would count its reference twice");
  static_assert((check_member<MemberType<Members>>() && ...));

  static constexpr std::size_t kSlots = (0 + ... + kInlineSlots<MemberType<Members>>);
  static constexpr int kSpans = (0 + ... + SpanMember<MemberType<Members>>);
  static constexpr int kInline = (0 + ... + (kInlineSlots<MemberType<Members>> != 0));
  // Past this many, a table of offsets would be larger than it is worth.
  static constexpr std::size_t kMostOffsets = 4096;
  static constexpr bool kNeedsTraversal =
      kSpans > 1 || kSpans + kInline != sizeof...(Members) || kSlots > kMostOffsets;
  // Whether each edge lies in the object itself, or directly in an element of one vector, Tail or
  // built-in container: none is in a node container, or in a container inside another.
  static constexpr bool kIsFlat =
      ((contents_of<MemberType<Members>>().nesting != Nesting::deeper) && ...);
  static constexpr bool kHasOwningKeys = (contents_of<MemberType<Members>>().owning_keys || ...);

  // Whether all the members come from proper bases of C.
  template <class C>
  static constexpr bool kAllBelow =
      ((std::is_base_of_v<typename MemberOf<decltype(Members)>::Class, C> &&
        !std::is_same_v<typename MemberOf<decltype(Members)>::Class, C>) &&
       ...);

  template <class T>
  static void traverse([[maybe_unused]] T& object, [[maybe_unused]] EdgeSink& sink) {
    (visit_part<MemberType<Members>>(object.*Members, sink), ...);
  }

  template <class T>
  static void prefetch([[maybe_unused]] T& object) noexcept {
    (prefetch_member(object.*Members), ...);
  }

  template <class T>
  static std::span<Slot> span(T& object) noexcept {
    std::span<Slot> found;
    const auto look = [&found]<class M>(const M& member) {
      if constexpr (SpanMember<M>) found = edge_span(member);
    };
    (look(object.*Members), ...);
    return found;
  }

  // In these two only addresses are computed, so `object` need not be constructed.
  template <class T>
  static TypeInfo::Part span_source(T* object) noexcept {
    TypeInfo::Part found;
    const auto look = [&]<class M, class C>(M C::* member) {
      if constexpr (SpanMember<M>) {
        found = {offset_in(object, &(static_cast<C*>(object)->*member)), sizeof(M)};
      }
    };
    (look(Members), ...);
    return found;
  }

  template <class T>
  static std::array<std::int32_t, kSlots> offsets(T* object) noexcept {
    std::array<std::int32_t, kSlots> result{};
    std::size_t next = 0;
    [[maybe_unused]] const auto add = [&]<class M, class C>(M C::* member) {
      constexpr std::size_t kCount = kInlineSlots<std::remove_cv_t<M>>;
      const std::int32_t start = offset_in(object, &(static_cast<C*>(object)->*member));
      for (std::size_t i = 0; i != kCount; ++i) {
        result[next++] = start + static_cast<std::int32_t>(i * sizeof(Slot));
      }
    };
    (add(Members), ...);
    return result;
  }
};

}  // namespace ftgc::detail
