#pragma once

#include <cstddef>

namespace ftgc::detail {

// glibc puts off joining the small blocks that destructors free until their thread next asks for a
// large one, and then takes 20 ms for each 100,000. This asks for one, so that the work is done
// now, and not in a pause or all at once.
void tidy_malloc() noexcept;

// A collection's lists come from malloc. Once they are freed, glibc keeps their pages at the top of
// the thread's arena, where no other thread will use them and not even malloc_trim looks.
void note_collection_of(std::size_t objects) noexcept;
// For a thread that may now sleep: gives those pages back to the system.
void discard_what_collections_left_in_malloc() noexcept;

}  // namespace ftgc::detail
