// Each thread's table of counts, with a column for each object that is counted per thread.
#pragma once

#include <ftgc/detail/header.h>

#include <array>
#include <cstddef>
#include <cstdint>

namespace ftgc::detail {

inline constexpr std::size_t kCountColumns = std::size_t{UINT16_MAX} + 1;
// What the shared count of such an object is raised by, so that it cannot die.
inline constexpr std::int64_t kPin = std::int64_t{1} << 48U;

// Never freed: a thread that ends leaves its table, counts and all, to a later one.
struct CountTable {
  CountTable* next;
  Atomic<bool> in_use;
  // Relaxed: only one thread writes them, and pauses order the sums that must be exact.
  std::array<Atomic<std::int64_t>, kCountColumns> counts;
};
inline FTGC_THREAD_LOCAL CountTable* this_thread_counts = nullptr;

// Null if there is no memory.
CountTable* take_count_table() noexcept;
void give_up_count_table() noexcept;

// In a Visit. False if the object has no column or the thread no table.
[[gnu::always_inline]] inline bool count_in_own_table(const Header* object,
                                                      std::int64_t change) noexcept {
  // Acquire pairs with the store of the column, so that the pin precedes any count in a table.
  const std::uint16_t column = object->ob_pad.load(acquire);
  if (column == 0) return false;
  CountTable* table = this_thread_counts;
  if (table == nullptr && (table = take_count_table()) == nullptr) return false;
  table->counts[column].store(table->counts[column].load(relaxed) + change, relaxed);
  return true;
}

// What to add to an object's local and shared counts to get its true count.
std::int64_t per_thread_excess(std::uint16_t column) noexcept;
// No thread can be counting in it.
void clear_column(std::uint16_t column) noexcept;

}  // namespace ftgc::detail
