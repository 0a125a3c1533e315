// Counts for objects that many threads use. Such an object has a column, in ob_pad, and each thread
// counts it in a table of its own. A large pin on the shared count keeps it from dying meanwhile.
//
// One that the host has asked for stays so until a collection, which sums the column, finds it
// dead.
//
// One that threads have been seen to drop often is *hot*, and keeps its prompt death by this rule:
//
//   ANCHOR  No table's count of a hot object is negative, and the counts in its header, less the
//           pin, add up to at least one. A drop that would break the second part first *cools* the
//           object: it moves the column into the shared count, and takes the pin away.
#pragma once

#include <ftgc/detail/header.h>

#include <cstdint>

#include "gc/counts/count_tables.h"
#include "gc/counts/shared_count.h"
#include "gc/heap/chain.h"

namespace ftgc::detail {

// The usual count of such an object, outside a traversal. It is false if the thread is diverted, or
// behind the validation's barrier.
[[gnu::always_inline]] inline bool try_count_without_visit(const Header* object,
                                                           std::int64_t change) noexcept {
  return is_owner_id(ftgc_detail_owner_id()) && try_count_in_open_table(object, change);
}

// The rest is for threads that are in a Visit.

// Acquire pairs with the end of a cooling, after which the header may be written with plain stores.
inline bool is_counted_per_thread(const Header* object) noexcept {
  return (object->ob_ref_shared.load(acquire) & kHot) != 0 || object->ob_pad.load(relaxed) != 0;
}
// ANCHOR, for a hot object with that shared word. Acquire pairs with the owner's last drop.
inline std::int64_t anchors(const Header* object, std::int64_t shared) noexcept {
  const std::int64_t local = (shared & kMerged) != 0 ? 0 : object->ob_ref_local.load(acquire);
  return local + count_in(shared) - kPin;
}

// As total_count, but right beside a merge too. It is SIZE_MAX for an immortal object.
std::size_t host_count(const Header* object) noexcept;

bool count_in_table_slow(const Header* object, std::int64_t change) noexcept;
// False if the caller must count in the header.
[[gnu::always_inline]] inline bool count_in_own_table(const Header* object,
                                                      std::int64_t change) noexcept {
  return object->ob_pad.load(relaxed) != 0 &&
         (try_count_in_open_table(object, change) || count_in_table_slow(object, change));
}

// The caller holds a reference, and has disowned the object. False if no column is free.
bool start_counting_per_thread(Header* object) noexcept;
// The same for a hot object.
void make_hot(Header* object) noexcept;
// How many shared drops go by, on average, between two that are sampled.
std::uint32_t heat_sample_period() noexcept;

// Each does nothing if another thread has been quicker. The caller keeps the object from dying.
void cool(Header* object) noexcept;
void stop_counting_per_thread(Header* object) noexcept;
// In a pause. Objects that turn out to have no reference go to `dead`.
void stop_all_counting_per_thread(Chain& dead) noexcept;

}  // namespace ftgc::detail
