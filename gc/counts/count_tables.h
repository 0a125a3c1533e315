// Each thread's table of counts, with a column for each object that is counted per thread.
//
// A thread writes its table with plain stores. So before another moves a column's counts into the
// object, it *closes* all the tables and runs a process-wide barrier. A thread names the object in
// a hazard pointer before it tests whether they are open. So the other either sees that pointer,
// and waits for the count, or the thread finds them closed, and counts under the columns' lock.
#pragma once

#include <ftgc/detail/header.h>

#include <array>
#include <cstddef>
#include <cstdint>

#include "alloc/test_hooks.h"

namespace ftgc::detail {

inline constexpr std::size_t kCountColumns = std::size_t{UINT16_MAX} + 1;
// What the shared count of such an object is raised by, so that it cannot die.
inline constexpr std::int64_t kPin = std::int64_t{1} << 45U;

// It changes under the columns' lock. Release and acquire carry the columns that were given up.
alignas(64) inline constinit Atomic<bool> are_tables_open;

// Never freed: a thread that ends leaves its table, counts and all, to a later one.
struct CountTable {
  // False if the object has no column, or is hot and this count would fall below zero.
  [[gnu::always_inline]] bool try_count(const Header* object, std::int64_t change) noexcept {
    // Acquire pairs with the store of the column, so that the pin and kHot precede any count here.
    const std::uint16_t column = object->ob_pad.load(acquire);
    if (column == 0) return false;
    const std::int64_t count = counts[column].load(relaxed) + change;
    if (change < 0 && count < 0 && (object->ob_ref_shared.load(relaxed) & kHot) != 0) return false;
    yield_point("count_table.count");
    // Release carries this thread's use of the object to the one that empties the column.
    counts[column].store(count, release);
    return true;
  }

  CountTable* next;
  Atomic<bool> in_use;
  alignas(64) Atomic<const Header*> hazard;
  std::array<Atomic<std::int64_t>, kCountColumns> counts;
};
inline FTGC_THREAD_LOCAL CountTable* this_thread_counts = nullptr;

// Null if there is no memory, or if so many are in use already.
CountTable* take_count_table(std::size_t most) noexcept;
void give_up_count_table() noexcept;
void forget_count_tables_in_child() noexcept;

// It may be called outside a Visit, and then lands late, as an owner's count may.
[[gnu::always_inline]] inline bool try_count_in_open_table(const Header* object,
                                                           std::int64_t change) noexcept {
  CountTable* table = this_thread_counts;
  if (table == nullptr) return false;
  table->hazard.store(object, relaxed);
  __atomic_signal_fence(__ATOMIC_SEQ_CST);
  const bool has_counted = are_tables_open.load(acquire) && table->try_count(object, change);
  table->hazard.store(nullptr, release);
  return has_counted;
}

// What to add to an object's local and shared counts to get its true count.
std::int64_t per_thread_excess(std::uint16_t column) noexcept;
// While the tables are closed. Returns the sum of the counts that it has removed.
std::int64_t empty_column(const Header* object, std::uint16_t column) noexcept;

}  // namespace ftgc::detail
