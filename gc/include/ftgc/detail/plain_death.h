// The usual death, inline: that of a small object that only its owner has counted, and that has no
// finalizer or weak reference. gc/mutator/death.cpp has the general one.
#pragma once

#include <ftgc/detail/counting.h>
#include <ftgc/detail/local_heap.h>

#include <cstdint>
#include <type_traits>

namespace ftgc::detail {

// Frees the block, and does whatever else is due at the end of a death.
void finish_plain_death(std::uintptr_t frame, void* block, SizeClass size) noexcept;

// With no destructor, nothing can run inside the death. A caller that has no room for a frame
// relies on getting the same answer as destroy_plainly will.
template <class T>
[[gnu::always_inline]] inline bool needs_no_frame(const LocalHeap& local, SizeClass size) noexcept {
  return std::is_trivially_destructible_v<T> && local.cache.has_room(size);
}

// For an object that is untracked. Its block, of `size`, begins at `start`. It ends the inline path
// that the caller has begun.
template <class T>
[[gnu::always_inline]] inline void destroy_plainly(T* object, void* start,
                                                   SizeClass size) noexcept {
  LocalHeap* local = this_thread_heap;
  if (needs_no_frame<T>(*local, size)) [[likely]] {
    local->free_cached(size, start);
    return end_inline_path();
  }
  local->deaths.push(this_frame());
  end_inline_path();
  object->T::~T();
  local = this_thread_heap;
  begin_inline_path();
  if (is_diverted() || !local->cache.has_room(size) || !local->deaths.try_pop(this_frame()))
      [[unlikely]] {
    end_inline_path();
    return finish_plain_death(this_frame(), start, size);
  }
  local->free_cached(size, start);
  end_inline_path();
}

// Inside the runtime a death takes the general path, which ends the Visit around the destructor.
[[gnu::always_inline]] inline bool may_die_inline() noexcept {
  return !is_diverted() && __builtin_expect(!is_in_runtime(), 1);
}

// Takes an object off its list, if it has links and its death is the usual one. Not forced inline:
// without optimization, its many temporaries would be on the stack for each nested death.
inline bool try_unlink_for_plain_death(Header* header) noexcept {
  LocalHeap* local = this_thread_heap;
  // Its header is then its first member.
  if ((header->ob_ref_shared.load(relaxed) | (header->ob_gc_bits.load(relaxed) ^ kLinked)) != 0 ||
      !local->deaths.has_room() || !has_links(local->epoch)) [[unlikely]] {
    return false;
  }
  Links* links = reinterpret_cast<Links*>(header) - 1;
  if (const Space space = links->space(); space != Space::untracked) [[likely]] {
    links->unlink();
    links->gc_next.store(0, relaxed);
    --local->ledger.objects[index_of(space)];
  }
  return true;
}

// A function of its own, so that the other modes' deaths stay short.
template <Shape Of, class T>
[[gnu::noinline]] void die_plainly_if_linked(Header* header, T* object) noexcept {
  begin_inline_path();
  if (!may_die_inline() || !try_unlink_for_plain_death(header)) [[unlikely]] {
    end_inline_path();
    drop_last_local(header);
    return;
  }
  destroy_plainly(object, reinterpret_cast<Links*>(header) - 1, Of.linked().size_class());
}

// As drop_last_local, for the object whose header that is.
template <Shape Of, class T>
[[gnu::always_inline]] inline void die_plainly(Header* header, T* object) noexcept {
  LocalHeap* local = this_thread_heap;
  // Relaxed, as in drop_last_local. No pause changes either word of an object with no count.
  if ((header->ob_ref_shared.load(relaxed) | header->ob_gc_bits.load(relaxed)) != 0) [[unlikely]] {
    if constexpr (Of.linked().bytes != 0) {
      die_plainly_if_linked<Of>(header, object);
    } else {
      drop_last_local(header);
    }
    return;
  }
  begin_inline_path();
  if (!may_die_inline()) [[unlikely]] {
    end_inline_path();
    return drop_last_local(header);
  }
  Atomic<std::uint8_t>& entry = local->tags.entry(header);
  const unsigned space = Of.tracked ? entry.load(relaxed) >> block_map::kTagShift : 0;
  if ((!local->deaths.has_room() && !needs_no_frame<T>(*local, Of.size_class())) ||
      (Of.tracked && as_scanned(space) == local->scanned_space)) [[unlikely]] {
    end_inline_path();
    return drop_last_local(header);
  }
  if constexpr (Of.tracked) {
    entry.store(0, relaxed);
    --local->ledger.objects[space];
  }
  destroy_plainly(object, object, Of.size_class());
}

// As drop_last_local, but the object dies only by an update of its shared word.
void die_by_merging(Header* object) noexcept;

// What does as die_plainly for a type that has a holder, and then drops that. The type has a
// regular size and no finalizer, and the header is the object's first member.
Death death_of_instances(const TypeInfo& type) noexcept;

}  // namespace ftgc::detail
