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

// Past this many, a table would be larger than it is worth.
inline constexpr std::size_t kMostListed = 4096;

// What listing a member takes.
struct Places {
  constexpr Places operator+(Places other) const noexcept {
    return {offsets + other.offsets, spans + other.spans, columns + other.columns,
            listable && other.listable};
  }
  constexpr Places operator*(std::size_t times) const noexcept {
    return {offsets * times, spans * times, columns * times, listable};
  }

  std::size_t offsets = 0;
  std::size_t spans = 0;    // at most
  std::size_t columns = 0;  // the edges and the containers that lie in the member itself
  bool listable = true;
};
inline constexpr Places kUnlistable{.listable = false};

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

// `Outer` are the containers that it lies in, which ends the search of one that contains itself.
template <class Member, class... Outer>
consteval Places places_of();

template <class... Outer, auto... Members>
consteval Places places_of_listed(Edges<Members...> /*list*/) {
  return (Places() + ... + places_of<MemberType<Members>, Outer...>());
}
template <class Whole, auto... Members>
consteval bool lies_at_fixed_offsets(Edges<Members...> /*list*/) {
  return (FixedPartOf<MemberClass<Members>, Whole> && ...);
}
template <class... Outer, class... Parts>
consteval Places places_of_elements(std::tuple<Parts...>* /*tuple*/) {
  return (Places() + ... + places_of<Parts, Outer...>());
}

// A long array is listed as one span for each column of an element.
template <ArrayMember M, class... Outer>
consteval bool is_listed_by_columns() {
  constexpr std::size_t kLongestShort = 16;
  return ArrayOf<M>::kSize >
         greatest(kLongestShort, places_of<typename ArrayOf<M>::Element, Outer...>().columns);
}

template <class Member, class... Outer>
consteval Places places_of() {
  using M = std::remove_cv_t<Member>;
  if constexpr (!HasEdges<M>) {
    return {};
  } else if constexpr ((std::is_same_v<M, Outer> || ...)) {
    return {.columns = 1};
  } else if constexpr (Edge<M>) {
    return kIsTaggedEdge<M> ? Places{.spans = 1, .columns = 1} : Places{.offsets = 1, .columns = 1};
  } else if constexpr (kIsWrapper<M>) {
    return places_of<PartOf<M>, Outer...>();
  } else if constexpr (NestedStruct<M>) {
    constexpr AllEdges<M> kList;
    // A validation must hear of each edge that it reads and a Vector moves, wherever that was
    // compiled.
    return kHasSameEdgesEverywhere<M> && lies_at_fixed_offsets<M>(kList)
               ? places_of_listed<Outer...>(kList)
               : kUnlistable;
  } else if constexpr (EntriesMember<M>) {
    constexpr Places kEntry = places_of<typename EntriesOf<M>::Entry, M, Outer...>();
    return {.spans = kEntry.columns,
            .columns = 1,
            .listable = kEntry.listable && kEntry.columns <= kMostListed};
  } else if constexpr (ArrayMember<M>) {
    constexpr Places kElement = places_of<typename ArrayOf<M>::Element, Outer...>();
    constexpr Places kAll = kElement * ArrayOf<M>::kSize;
    return is_listed_by_columns<M, Outer...>()
               ? Places{0, kElement.columns, kAll.columns, kAll.listable}
               : kAll;
  } else if constexpr (Composite<M> && PairMember<M>) {
    return places_of<decltype(M::first), Outer...>() + places_of<decltype(M::second), Outer...>();
  } else if constexpr (kIsTuple<M>) {
    return places_of_elements<Outer...>(static_cast<M*>(nullptr));
  } else {
    return kUnlistable;
  }
}

// Whether the collector reads edges of the member with no traversal.
template <class M>
concept Listed = HasEdges<M> && places_of<M>().listable && places_of<M>().columns <= kMostListed;

// For a member that is Listed, wherever it lies.
template <class M>
InnerSpans spans_in(const void* member) noexcept;

// Fills tables that are large enough for a type's Places.
class LayoutWriter {
 public:
  // With no table of offsets, each edge is listed in a span.
  LayoutWriter(const void* base, std::int32_t* offsets, SpanInfo* spans) noexcept
      : base_(base), offsets_(offsets), spans_(spans) {}

  [[nodiscard]] std::size_t span_count() const noexcept { return span_count_; }

  // Only addresses are computed, so `member` need not be constructed.
  template <class Member>
  void add(Member& member) noexcept {
    using M = std::remove_cv_t<Member>;
    const std::int32_t offset = bytes_between(base_, &member);
    if constexpr (Edge<M>) {
      if (kIsTaggedEdge<M> || offsets_ == nullptr) {
        span_count_ = append_tagged_edge({spans_, span_count_}, offset, kEncodingOf<M>);
      } else {
        *offsets_++ = offset;
      }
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
  template <class Entry>
  void add_columns(SpanInfo span) noexcept {
    Entry* entry = pretend_object<Entry>();
    span.stride = sizeof(Entry);
    add_column(span, entry, *entry);
  }

  template <class Member>
  void add_column(SpanInfo span, const void* entry, Member& member) noexcept {
    using M = std::remove_cv_t<Member>;
    using enum SpanInfo::Holds;
    span.column = static_cast<std::uint32_t>(bytes_between(entry, &member));
    if constexpr (Edge<M>) {
      span.holds = kIsTaggedEdge<M> ? tagged_words : addresses;
      span.encoding = kEncodingOf<M>;
      spans_[span_count_++] = span;
    } else if constexpr (Composite<M>) {
      detail::for_each_part(member, [&, this](auto& part) { this->add_column(span, entry, part); });
    } else if constexpr (EntriesMember<M>) {
      span.holds = containers;
      span.enter = spans_in<M>;
      spans_[span_count_++] = span;
    } else {
      for (auto& element : member) add_column(span, entry, element);
    }
  }

  const void* base_;
  std::int32_t* offsets_;
  SpanInfo* spans_;
  std::size_t span_count_ = 0;
};

// The table names those of inner containers only by their functions, so a type may contain itself.
template <class M>
InnerSpans spans_in(const void* member) noexcept {
  struct Table {
    Table() noexcept {
      M* anywhere = pretend_object<M>();
      LayoutWriter writer(anywhere, nullptr, spans.data());
      writer.add(*anywhere);
      size = writer.span_count();
    }
    std::array<SpanInfo, places_of<M>().offsets + places_of<M>().spans> spans{};
    std::size_t size = 0;
  };
  static const Table table;
  return {member, {table.spans.data(), table.size}};
}

}  // namespace ftgc::detail
