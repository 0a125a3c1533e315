#pragma once

#include <ftgc/detail/atomic.h>

#include <cstddef>
#include <cstdint>

namespace ftgc::detail {

// What the present runtime, or else the last one, asks of every thread. It changes only in pauses,
// which order it; the relaxed loads elsewhere are of threads that check again once they are in.
struct HeapMode {
  Atomic<bool> single_lock;
  Atomic<bool> has_runtime;
  Atomic<std::uintptr_t> epoch;  // see has_links
  // Containers that were still referred to after a sweep had cleared their edges. It rises outside
  // pauses.
  Atomic<std::uint64_t> cleared_survivors;
  // An object of a custom-traced type has been made. It rises outside pauses.
  Atomic<bool> has_custom_traced;
  // Only in a pause: the flags of the types that it must not read. See gc/heap/hidden_types.h.
  Atomic<std::uint32_t> unreadable_types;
  // Only in a pause: those of them that it has met, and passed over.
  Atomic<std::uint32_t> unread_types;
  // The concurrent scan is reading old objects. It is cleared outside a pause, with release.
  Atomic<bool> scanning;
  // No suspect has been touched since the barrier went up: see gc/heap/barrier.h. Any thread clears
  // it.
  Atomic<bool> watching;
  // The touch that spoiled the latest validation needed no reference, so the suspects may yet be
  // dead.
  Atomic<bool> spoiled_by_revival;
  // Suspects are garbage, to which no reference can be taken. It is cleared outside a pause.
  Atomic<bool> suspects_are_validated;
  // A collection holds only a part of its garbage as yet. It changes outside pauses.
  Atomic<bool> is_taking_hold;
};
alignas(64) inline constinit HeapMode heap_mode;

}  // namespace ftgc::detail
