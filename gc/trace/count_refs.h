// The kernel of every verdict and every guess: a member's count, less the edges from members.
//
// What is left, CPython's `gc_refs`, is the number of references from outside the set. Trial
// deletion, the search from candidate roots and the scan keep that for each member. Validation
// keeps only the sum.
#pragma once

#include <cstddef>
#include <cstdint>

#include "gc/counts/shared_count.h"
#include "gc/heap/edge_reader.h"
#include "gc/weak/weak_entries.h"

namespace ftgc::detail {

// For a set that is marked afterwards, when the keys decide whether the entry is alive.
inline constexpr auto kKeysDecideLater = [](const EphemeronKeys& /*keys*/) { return true; };

// Calls add(std::int64_t) with the member's count, and subtract(Header*) as EdgeReader::read calls
// its visitor. `subtract` must ignore what is no member. Returns the work done.
//
// The reference of an ephemeron's link comes from no object. It is left out of the count if
// `is_link_internal` says so of the ephemeron's keys.
template <class Reader, class Add, class Subtract,
          class IsLinkInternal = decltype(kKeysDecideLater)>
[[gnu::always_inline]] inline std::size_t count_refs(Header* member, const TypeInfo& type,
                                                     Reader& reader, Add add, Subtract& subtract,
                                                     IsLinkInternal is_link_internal = {}) {
  std::int64_t count = count_for_verdict(member);
  if ((type.flags & kWeakEntry) != 0) [[unlikely]] {
    if (const EphemeronKeys keys(member); keys.is_held && is_link_internal(keys)) --count;
  }
  add(count);
  return reader.read(member, type, subtract);
}

}  // namespace ftgc::detail
