// Goes through the parts of a member that hold edges. It enters the shapes that contents_of does.
#pragma once

#include <ftgc/detail/contents.h>
#include <ftgc/edges.h>

#include <cstddef>
#include <optional>
#include <span>
#include <tuple>
#include <utility>
#include <variant>

namespace ftgc::detail {

template <class M>
concept HasEdges = contents_of<M>().has_edges();

// A pair, a tuple, a wrapper, or a struct with Edges of its own.
template <class M>
concept Composite =
    kIsWrapper<M> || NestedStruct<M> || (!RangeMember<M> && (PairMember<M> || kIsTuple<M>));

template <class Whole, class Visit, auto... Members>
void for_each_listed_part([[maybe_unused]] Whole& whole, [[maybe_unused]] Visit& visit,
                          Edges<Members...> /*list*/) {
  [[maybe_unused]] const auto part = [&]<class Part, class Class>(Part Class::* member) {
    static_assert(OnlyPartOf<Class, Whole>,
                  "ftgc: each member in Edges must lie in the type exactly once. If a base with "
                  "edges is inherited twice, make it virtual, or write a traverse");
    if constexpr (HasEdges<Part> && OnlyPartOf<Class, Whole>) {
      visit(detail::base_of<Class>(whole).*member);
    }
  };
  (part(Members), ...);
}

// It only computes addresses, so `whole` need not be constructed.
template <class M, class Visit>
void for_each_part(M& whole, Visit visit) {
  using Whole = std::remove_cv_t<M>;
  auto& parts = const_cast<Whole&>(whole);
  if constexpr (kIsWrapper<Whole>) {
    visit(Access::part(parts));
  } else if constexpr (NestedStruct<Whole>) {
    for_each_listed_part(parts, visit, AllEdges<Whole>());
  } else if constexpr (PairMember<Whole>) {
    if constexpr (HasEdges<decltype(Whole::first)>) visit(parts.first);
    if constexpr (HasEdges<decltype(Whole::second)>) visit(parts.second);
  } else {
    const auto element = [&]<std::size_t Index>(std::integral_constant<std::size_t, Index>) {
      if constexpr (HasEdges<std::tuple_element_t<Index, Whole>>) visit(std::get<Index>(parts));
    };
    [&]<std::size_t... Index>(std::index_sequence<Index...>) {
      (element(std::integral_constant<std::size_t, Index>()), ...);
    }(std::make_index_sequence<std::tuple_size_v<Whole>>());
  }
}

// For `Reading`, see describe_listed.
template <class Reading, class Member>
void visit_member(Member& member, EdgeSink& sink) {
  using M = std::remove_cv_t<Member>;
  const auto visit_part = [&sink]<class Part>([[maybe_unused]] Part& part) -> void {
    if constexpr (HasEdges<Part>) detail::visit_member<Reading>(part, sink);
  };
  if constexpr (Edge<M>) {
    sink.accept(sink, Access::slot(member), kEncodingOf<M>);
  } else if constexpr (Composite<M>) {
    detail::for_each_part(member, visit_part);
  } else if constexpr (EntriesMember<M>) {
    const Entries entries = EntriesOf<M>::find(&member);
    using Entry = std::remove_cv_t<typename EntriesOf<M>::Entry>;
    for (Entry& entry :
         std::span(static_cast<Entry*>(const_cast<void*>(entries.first)), entries.count)) {
      detail::visit_member<Reading>(entry, sink);
    }
  } else if constexpr (kIsOptional<M>) {
    if (member.has_value()) visit_part(*member);
  } else if constexpr (kIsVariant<M>) {
    if (!member.valueless_by_exception()) std::visit(visit_part, member);
  } else {
    for (auto& element : member) detail::visit_member<Reading>(element, sink);
  }
}

}  // namespace ftgc::detail
