// What lock-free readers of edges need: AtomicField and the containers are built on it.
#pragma once

#include <ftgc/detail/counting.h>
#include <ftgc/detail/pause_point.h>

#include <cstddef>
#include <cstdint>

namespace ftgc::detail {

// Call before storing an object where try_retain may find it. The caller holds a reference.
inline void publish(Header* object) noexcept {
  // Relaxed: the store that follows is a release.
  if (object != nullptr && (object->ob_ref_shared.load(relaxed) & kPublished) == 0) {
    const Visit visit;
    object->ob_ref_shared.fetch_or(kShared | kPublished, relaxed);
  }
}

// Call it, in a Visit, when a reference has left an edge by any way but exchange_edge, a drop or a
// change under the holder's critical section. `target` may be null.
void note_edge_removed_slow(const Header* target) noexcept;
inline Header* note_edge_removed(Header* target) noexcept {
  if (!is_owner_id(ftgc_detail_owner_id())) [[unlikely]] {
    note_edge_removed_slow(target);
  }
  return target;
}

// Retains a published object unless it is dead. The caller is in a Visit, and has passed no
// safepoint and dropped no reference since it read the pointer.
bool try_retain(Header* object) noexcept;

// A new reference to what a slot of a live object holds, whatever its writers do meanwhile.
Header* load_retained(const Slot& slot) noexcept;

// Storage for a container, 16-byte aligned and counted toward pacing and the heap limit. It may run
// a collection, unless a critical section is open. Throws std::bad_alloc.
void* allocate_storage(std::size_t bytes);

// The same for a container that is about to give up a larger block. It is no safepoint, and the
// heap limit does not apply, or a full heap could never shrink. Null if the system has no memory.
void* allocate_smaller_storage(std::size_t bytes) noexcept;
bool is_past_heap_limit() noexcept;

// Frees storage once every thread has passed a safepoint. It is already out of readers' reach.
// If it is huge, this gives its pages back first, between pause points, so a reader that is still
// there may find zeros past the first 16 bytes.
void retire_storage(void* storage, LockUse lock) noexcept;

// Gives back a few of those pages ahead of time. False once there are no more.
bool discard_some_storage(void* storage) noexcept;

// A container that keeps copies of its edges must know if the collector has cleared the edges
// themselves, as it does to garbage that a destructor may yet use or keep. `since` is an earlier
// count_clearings.
std::uint64_t count_clearings() noexcept;
bool may_have_been_cleared(const Header* container, std::uint64_t since) noexcept;

}  // namespace ftgc::detail
