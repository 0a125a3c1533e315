// Counts for objects that every thread uses. Such an object has a column, in ob_pad, and each
// thread counts it in a table of its own. A large pin on the shared count keeps it from dying, so
// only a collection, which sums the column, can end it.
#pragma once

#include <ftgc/detail/header.h>

#include <cstdint>

#include "gc/heap/chain.h"

namespace ftgc::detail {

// Relaxed: a thread writes only its own table, and pauses order the sums that must be exact.
using CountTable = Atomic<std::int64_t>;
// Null while the thread may not use its table, or has none.
extern FTGC_THREAD_LOCAL CountTable* this_thread_counts;

CountTable* make_count_table() noexcept;

// False if the object has no column or the thread no table.
[[gnu::always_inline]] inline bool count_in_own_table(const Header* object,
                                                      std::int64_t change) noexcept {
  // Acquire pairs with the store of the column, so that the pin precedes any count in a table.
  const std::uint16_t column = object->ob_pad.load(acquire);
  if (column == 0 || ftgc_detail_owner_id == kNobody) return false;
  CountTable* table = this_thread_counts;
  if (table == nullptr && (table = make_count_table()) == nullptr) return false;
  table[column].store(table[column].load(relaxed) + change, relaxed);
  return true;
}

// What to add to an object's local and shared counts to get its true count.
std::int64_t per_thread_excess(std::uint16_t column) noexcept;

// The caller holds a reference, and is attached. False if no column is free.
bool start_counting_per_thread(Header* object) noexcept;
// No other thread can be counting the object.
void stop_counting_per_thread(Header* object) noexcept;
// In a pause. Objects that turn out to have no reference go to `dead`.
void stop_all_counting_per_thread(Chain& dead) noexcept;

}  // namespace ftgc::detail
