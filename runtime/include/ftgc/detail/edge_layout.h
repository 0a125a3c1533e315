// Lists a member's edges as offsets and spans, which the collector reads with no code of the
// host's.
#pragma once

#include <ftgc/detail/member_parts.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <tuple>
#include <type_traits>

namespace ftgc::detail {

// An address at which a T could lie, for arithmetic alone.
template <class T>
T* pretend_object() noexcept {
  auto address = std::uintptr_t{1} << 32U;
  asm("" : "+r"(address));  // hides the constant from the compiler's bounds warnings
  return reinterpret_cast<T*>(address);
}

inline std::int32_t bytes_between(const void* start, const void* part) noexcept {
  return static_cast<std::int32_t>(static_cast<const char*>(part) -
                                   static_cast<const char*>(start));
}

// What listing a member takes.
struct Places {
  constexpr Places operator+(Places other) const noexcept {
    return {offsets + other.offsets, spans + other.spans, edges + other.edges,
            in_place && other.in_place, listable && other.listable};
  }
  constexpr Places operator*(std::size_t times) const noexcept {
    return {offsets * times, spans * times, edges * times, in_place, listable};
  }

  std::size_t offsets = 0;
  std::size_t spans = 0;  // at most
  std::size_t edges = 0;  // if they are in place
  bool in_place = true;   // all of them lie in the member itself
  bool listable = true;
};
inline constexpr Places kUnlistable{.in_place = false, .listable = false};

template <class M>
struct ArrayOf {};
template <class M, std::size_t N>
struct ArrayOf<M[N]> {
  using Element = M;
  static constexpr std::size_t kSize = N;
};
template <class M, std::size_t N>
struct ArrayOf<std::array<M, N>> : ArrayOf<M[1]> {
  static constexpr std::size_t kSize = N;
};
template <class M>
concept ArrayMember = requires { typename ArrayOf<M>::Element; };

// A member whose entries lie together elsewhere.
template <class M>
struct EntriesOf {};
template <class Element>
struct EntriesOf<Tail<Element>> {
  using Entry = Element;
  static Entries find(const void* member) noexcept {
    const auto& tail = *static_cast<const Tail<Element>*>(member);
    return {tail.data(), tail.size()};
  }
};
template <class Element>
struct EntriesOf<Vector<Element>> {
  using Entry = Element;
  static Entries find(const void* member) noexcept {
    return find_entries(*static_cast<const Vector<Element>*>(member));
  }
};
template <SlotArrayMember M>
struct EntriesOf<M> {
  using Entry = Field<Object>;
  static Entries find(const void* member) noexcept {
    const std::span<Slot> slots = edge_span(*static_cast<const M*>(member));
    return {slots.data(), slots.size()};
  }
};
template <class M>
concept EntriesMember = requires { typename EntriesOf<M>::Entry; };

template <class Member>
consteval Places places_of();

template <auto... Members>
consteval Places places_of_listed(Edges<Members...> /*list*/) {
  return (Places() + ... + places_of<MemberType<Members>>());
}
template <class Whole, auto... Members>
consteval bool lies_at_fixed_offsets(Edges<Members...> /*list*/) {
  return (FixedPartOf<MemberClass<Members>, Whole> && ...);
}
template <class... Parts>
consteval Places places_of_elements(std::tuple<Parts...>* /*tuple*/) {
  return (Places() + ... + places_of<Parts>());
}

// A long array is listed as one span for each edge of an element.
template <ArrayMember M>
consteval bool is_listed_by_columns() {
  constexpr std::size_t kLongestShort = 16;
  constexpr Places kElement = places_of<typename ArrayOf<M>::Element>();
  return kElement.in_place && ArrayOf<M>::kSize > std::max(kLongestShort, kElement.edges);
}

template <class Member>
consteval Places places_of() {
  using M = std::remove_cv_t<Member>;
  if constexpr (!HasEdges<M>) {
    return {};
  } else if constexpr (Edge<M>) {
    return kIsTaggedEdge<M> ? Places{.spans = 1, .edges = 1} : Places{.offsets = 1, .edges = 1};
  } else if constexpr (NestedStruct<M>) {
    constexpr AllEdges<M> kList;
    // A validation must hear of each edge that it reads and a Vector moves, wherever that was
    // compiled.
    return kHasSameEdgesEverywhere<M> && lies_at_fixed_offsets<M>(kList) ? places_of_listed(kList)
                                                                         : kUnlistable;
  } else if constexpr (EntriesMember<M>) {
    if constexpr (contents_of<typename EntriesOf<M>::Entry>().nesting == Nesting::in_place) {
      constexpr Places kEntry = places_of<typename EntriesOf<M>::Entry>();
      return {.spans = kEntry.edges, .in_place = false, .listable = kEntry.listable};
    }
    return kUnlistable;
  } else if constexpr (ArrayMember<M>) {
    constexpr Places kElement = places_of<typename ArrayOf<M>::Element>();
    constexpr Places kAll = kElement * ArrayOf<M>::kSize;
    return is_listed_by_columns<M>() ? Places{.spans = kElement.edges, .edges = kAll.edges} : kAll;
  } else if constexpr (Composite<M> && PairMember<M>) {
    return places_of<decltype(M::first)>() + places_of<decltype(M::second)>();
  } else if constexpr (kIsTuple<M>) {
    return places_of_elements(static_cast<M*>(nullptr));
  } else {
    return kUnlistable;
  }
}

// Fills tables that are large enough for a type's Places.
class LayoutWriter {
 public:
  LayoutWriter(const Header* object, std::int32_t* offsets, SpanInfo* spans) noexcept
      : object_(object), offsets_(offsets), spans_(spans) {}

  [[nodiscard]] std::size_t span_count() const noexcept { return span_count_; }

  // Only addresses are computed, so `member` need not be constructed.
  template <class Member>
  void add(Member& member) noexcept {
    using M = std::remove_cv_t<Member>;
    const std::int32_t offset = bytes_between(object_, &member);
    if constexpr (kIsTaggedEdge<M>) {
      span_count_ = append_tagged_edge({spans_, span_count_}, offset, kEncodingOf<M>);
    } else if constexpr (Edge<M>) {
      *offsets_++ = offset;
    } else if constexpr (Composite<M>) {
      detail::for_each_part(member, [this](auto& part) { this->add(part); });
    } else if constexpr (EntriesMember<M>) {
      add_columns<typename EntriesOf<M>::Entry>(
          {.find = EntriesOf<M>::find, .offset = offset, .member_bytes = sizeof(M)});
    } else if constexpr (is_listed_by_columns<M>()) {
      add_columns<typename ArrayOf<M>::Element>({.offset = offset, .count = ArrayOf<M>::kSize});
    } else {
      for (auto& element : member) add(element);
    }
  }

 private:
  template <class Member, class Visit>
  static void for_each_edge_in_place(Member& member, Visit& visit) noexcept {
    using M = std::remove_cv_t<Member>;
    if constexpr (Edge<M>) {
      visit(&member, kEncodingOf<M>, kIsTaggedEdge<M>);
    } else if constexpr (Composite<M>) {
      detail::for_each_part(member, [&](auto& part) { for_each_edge_in_place(part, visit); });
    } else {
      for (auto& element : member) for_each_edge_in_place(element, visit);
    }
  }

  template <class Entry>
  void add_columns(SpanInfo span) noexcept {
    Entry* entry = pretend_object<Entry>();
    span.stride = sizeof(Entry);
    const auto add_column = [&](const void* edge, const Encoding& encoding, bool is_tagged) {
      span.is_tagged = is_tagged;
      span.column = static_cast<std::uint32_t>(bytes_between(entry, edge));
      span.encoding = encoding;
      spans_[span_count_++] = span;
    };
    for_each_edge_in_place(*entry, add_column);
  }

  const Header* object_;
  std::int32_t* offsets_;
  SpanInfo* spans_;
  std::size_t span_count_ = 0;
};

}  // namespace ftgc::detail
