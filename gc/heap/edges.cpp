#include "gc/heap/edges.h"

#include <absl/container/inlined_vector.h>

#include <algorithm>
#include <functional>
#include <utility>

#include "gc/heap/hidden_types.h"

namespace ftgc::detail {

std::string current_exception_text() {
  try {
    throw;
  } catch (const std::exception& error) {
    return error.what();
  } catch (...) {
    return "an exception that is no std::exception";
  }
}

void throw_bad_traverse(const TypeInfo& type) {
  throw BadTraverse(
      "the traverse of " + std::string(type.name) + " threw: " + current_exception_text(),
      std::current_exception());
}

void note_unread(const TypeInfo& type) noexcept {
  const std::uint32_t flags = type.flags & heap_mode.unreadable_types.load(relaxed);
  if ((flags & ~heap_mode.unread_types.load(relaxed)) != 0)
    heap_mode.unread_types.fetch_or(flags, relaxed);
  hidden_types.note_example(type);
}

void check_edges_are_distinct(Header* object) {
  const TypeInfo& type = type_of(object);
  // Edges lists each member once, and the copies that C reports have no identity.
  if ((type.flags & kFragile) == 0) return;
  // Most traversals go in the order of the addresses, which needs no list.
  const Slot* last = nullptr;
  bool is_rising = true;
  for_each_slot(object, [&](auto edge) {
    is_rising &= std::less<const Slot*>()(std::exchange(last, &edge.slot), &edge.slot);
  });
  if (is_rising) return;
  absl::InlinedVector<std::pair<const Slot*, const Header*>, 16> edges;
  for_each_slot(object, [&](auto edge) {
    if (const Header* target = edge.target()) edges.emplace_back(&edge.slot, target);
  });
  std::ranges::sort(edges);
  if (std::ranges::adjacent_find(edges) != edges.end()) {
    throw BadTraverse(
        "the traverse of " + std::string(type.name) +
        " reports one edge twice, or copies of its Fields, which would underflow a count");
  }
}

}  // namespace ftgc::detail
