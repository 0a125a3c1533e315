#pragma once

#include <cstddef>
#include <utility>

namespace ftgc::detail {

// Call before each insertion into an Abseil hash table. One whose own growth throws is left
// corrupt; one that is kept at most half full never grows by itself.
template <class Table>
void make_room_in(Table& table) {
  constexpr std::size_t kLeast = 63;
  if (table.size() < table.capacity() / 2) return;
  Table larger(table.capacity() == 0 ? kLeast : 2 * table.capacity() + 1);
  for (const auto& entry : table) larger.insert(entry);
  table = std::move(larger);
}

}  // namespace ftgc::detail
