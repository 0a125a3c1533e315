// Turns an Edges list into offsets, a span or a traversal.
#pragma once

#include <ftgc/edges.h>
#include <ftgc/tail.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <type_traits>

namespace ftgc::detail {

// How many slots lie in a member itself, one after another; 0 for any other kind of member.
template <class M>
inline constexpr std::size_t kInlineSlots = Edge<M> ? 1 : 0;
template <class M, std::size_t N>
inline constexpr std::size_t kInlineSlots<M[N]> = N * kInlineSlots<M>;
template <class M, std::size_t N>
inline constexpr std::size_t kInlineSlots<std::array<M, N>> = N * kInlineSlots<M>;

// A member whose slots lie together elsewhere has an overload of edge_span, under the contract of
// TypeInfo::span. The containers add theirs.
template <Edge E>
std::span<Slot> edge_span(const Tail<E>& tail) noexcept {
  static_assert(sizeof(E) == sizeof(Slot));
  return {reinterpret_cast<Slot*>(const_cast<E*>(tail.data())), tail.size()};
}

template <class M>
concept SpanMember = requires(const M& member) { edge_span(member); };

template <class M>
void visit_member(M& member, Visitor& visit, EdgeSink& sink) {
  if constexpr (SpanMember<M>) {
    for (Slot& slot : edge_span(member)) sink.accept(sink, slot);
  } else if constexpr (requires { std::begin(member); }) {
    for (auto& element : member) visit_member(element, visit, sink);
  } else if constexpr (requires { typename M::second_type; }) {
    if constexpr (Edge<typename M::first_type>) visit(member.first);
    visit_member(member.second, visit, sink);
  } else {
    visit(member);
  }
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

  static constexpr std::size_t kSlots = (0 + ... + kInlineSlots<MemberType<Members>>);
  static constexpr int kSpans = (0 + ... + SpanMember<MemberType<Members>>);
  static constexpr int kInline = (0 + ... + (kInlineSlots<MemberType<Members>> != 0));
  // Past this many, a table of offsets would be larger than it is worth.
  static constexpr std::size_t kMostOffsets = 4096;
  static constexpr bool kNeedsTraversal =
      kSpans > 1 || kSpans + kInline != sizeof...(Members) || kSlots > kMostOffsets;

  // Whether all the members come from proper bases of C.
  template <class C>
  static constexpr bool kAllBelow =
      ((std::is_base_of_v<typename MemberOf<decltype(Members)>::Class, C> &&
        !std::is_same_v<typename MemberOf<decltype(Members)>::Class, C>) &&
       ...);

  template <class T>
  static void traverse([[maybe_unused]] T& object, EdgeSink& sink) {
    [[maybe_unused]] Visitor visit(sink);
    (visit_member(object.*Members, visit, sink), ...);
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

  // Only addresses are computed, so `object` need not be constructed.
  template <class T>
  static std::array<std::int32_t, kSlots> offsets(T* object) noexcept {
    std::array<std::int32_t, kSlots> result{};
    std::size_t next = 0;
    const auto* header = reinterpret_cast<const char*>(header_of(object));
    [[maybe_unused]] const auto add = [&]<class M, class C>(M C::* member) {
      constexpr std::size_t kCount = kInlineSlots<std::remove_cv_t<M>>;
      const auto start = reinterpret_cast<const char*>(&(static_cast<C*>(object)->*member));
      for (std::size_t i = 0; i != kCount; ++i) {
        result[next++] = static_cast<std::int32_t>(start + i * sizeof(Slot) - header);
      }
    };
    (add(Members), ...);
    return result;
  }
};

}  // namespace ftgc::detail
