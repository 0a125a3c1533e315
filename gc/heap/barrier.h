// The barrier under which suspects are read while threads run.
//
// It is raised in a pause, and each thread that leaves that pause clears the low bit of its owner
// id. No object then seems to be its own, so every count and every store of an edge takes its slow
// path, and calls `touch` there. The inline paths have no test of their own for it.
//
// The first touch of a suspect spoils the validation and so lowers the barrier. Each thread takes
// its id back the next time that it comes here.
#pragma once

#include <ftgc/detail/header.h>

#include "alloc/arena.h"
#include "gc/heap/heap_mode.h"
#include "gc/heap/map_marks.h"
#include "threads/world.h"

namespace ftgc::detail {

// Relaxed: the pause that confirms a validation orders every touch before it.
inline void spoil_validation() noexcept {
  if (heap_mode.watching.load(relaxed)) heap_mode.watching.store(false, relaxed);
}

[[gnu::always_inline]] inline bool is_watched(const Header* object) noexcept {
  return heap_mode.watching.load(relaxed) && arena.contains(object) &&
         MapMarks::space(object) == kSuspect;
}

// The object's count is changing, or a reference to it is leaving an edge, or its edges may move.
// Relaxed: the thread is in a Visit, so the barrier went up before that began.
[[gnu::always_inline]] inline void touch(const Header* object) noexcept {
  if (is_watched(object)) [[unlikely]] {
    spoil_validation();
  }
}

// The same, before a reference is made from none: by a weak reference, an address or a walk of the
// heap. A host that keeps doing so could spoil every validation of a dead cycle.
inline void touch_to_revive(const Header* object) noexcept {
  if (!is_watched(object)) return;
  heap_mode.spoiled_by_revival.store(true, relaxed);  // it only steers the next attempt
  spoil_validation();
}

// An evicted thread says that it has come back, after the count that it may have been half way
// through. Both sides exchange. So a validation either acquires that count, or has read all its
// edges before the thread stores any.
alignas(64) inline constinit Atomic<bool> has_late_counts;
inline void note_late_count() noexcept { has_late_counts.exchange(true, acq_rel); }
inline bool take_note_of_late_counts() noexcept { return has_late_counts.exchange(false, acq_rel); }

// While it is set, the thread is behind a barrier of its own.
struct CopyLog;
inline FTGC_THREAD_LOCAL CopyLog* this_thread_copy_log = nullptr;

inline bool is_behind_barrier() noexcept {
  return heap_mode.watching.load(relaxed) || this_thread_copy_log != nullptr;
}

// The id that a thread with this Owner shows to the inline paths.
inline std::uintptr_t visible_id(std::uintptr_t owner_id) noexcept {
  return is_behind_barrier() ? owner_id & ~std::uintptr_t{1} : owner_id | 1U;
}

// In a Visit. Touches the object, which may be null, and takes the thread's id back if it may.
[[gnu::always_inline]] inline void pass_barrier(const Header* object) noexcept {
  touch(object);
  const std::uintptr_t id = ftgc_detail_owner_id();
  if (!is_owner_id(id) && !is_diverted() && !is_behind_barrier()) [[unlikely]] {
    world.open_inline_paths(id | 1U, /*diverted=*/false);
  }
}

// In a Visit: as is_mine, whatever id the thread shows to the inline paths.
[[gnu::always_inline]] inline bool is_owned_by_this_thread(const Header* object) noexcept {
  return object->ob_tid.load(relaxed) == (ftgc_detail_owner_id() | 1U);
}

}  // namespace ftgc::detail
