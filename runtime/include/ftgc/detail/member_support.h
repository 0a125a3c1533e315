// What the member containers share: how they keep the collector informed, and what they ask of an
// entry.
#pragma once

#include <ftgc/detail/edge_layout.h>
#include <ftgc/detail/entry_storage.h>

#include <cstddef>
#include <type_traits>
#include <utility>

namespace ftgc::detail {

void note_copied_slow(const InnerSpans& member, std::size_t bytes) noexcept;

// In a Visit, before its storage passes to another member.
template <class M>
[[gnu::always_inline]] inline void note_edges_leave([[maybe_unused]] const M& member) noexcept {
  if constexpr (Listed<M>) {
    if (!is_owner_id(ftgc_detail_owner_id())) [[unlikely]] {
      note_edges_leave_slow(spans_in<M>(&member));
    }
  }
}

// At the end of its copy constructor, since it may lie in a Function's closure.
template <class M>
void note_copied([[maybe_unused]] const M& member) noexcept {
  if constexpr (Listed<M>) {
    if (!is_owner_id(ftgc_detail_owner_id())) [[unlikely]] {
      note_copied_slow(spans_in<M>(&member), sizeof(M));
    }
  }
}

// For an entry that has been moved from, which for some types leaves a copy.
template <class M>
void clear_edges_of(M& entry) noexcept {
  EdgeSink sink{[](EdgeSink& /*self*/, Slot& edge, const Encoding& encoding) {
    drop_if_any(target_in(encoding, exchange_word(edge, encoding, encoding.nil)));
  }};
  visit_member<M>(entry, sink);
}

// Unlike T(argument), it is never a cast.
template <class T, class... Args>
[[gnu::always_inline]] inline T constructed(Args&&... args) {
  static_assert(std::is_constructible_v<T, Args...>,
                "ftgc: the entry has no constructor that takes these arguments");
  return T(std::forward<Args>(args)...);
}

template <class Entry>
consteval bool check_entry() {
  static_assert(alignof(Entry) <= kBlockAlignment,
                "ftgc: a container's entry may be aligned to at most 16 bytes");
  static_assert(contents_of<Entry>().fault != MemberFault::buried,
                "ftgc: a container's entry must list its edges in a public Edges of its own");
  return true;
}

}  // namespace ftgc::detail
