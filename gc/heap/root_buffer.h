// Where each thread may have left garbage. The root buffer is from Lins, and from Bacon and Rajan.
// Ours also lists the cards that the thread has put young objects on.
//
// These are only hints: a card belongs to whoever takes
// its flag off, and a candidate root may be any address in the heap.
#pragma once

#include <ftgc/detail/local_heap.h>

#include <cstddef>
#include <cstdint>
#include <vector>

#include "gc/heap/object_vector.h"

namespace ftgc::detail {

struct Worker;

// Its thread adds to it while pauses wait for that thread. In a pause it is the taker's. It stays
// with the thread's record, and is never freed.
struct alignas(64) RootBuffer {
  std::vector<block_map::Card> young_cards;
  ObjectVector candidate_roots;  // old objects whose count has dropped, and not to zero
  bool is_listed = false;
  RootBuffer* next = nullptr;

  // gc/backends/parallel/parallel_collection.cpp keeps these.
  Worker* worker = nullptr;
  std::uint64_t joined_in = 0;
  Atomic<std::uint64_t> taken_in;
  RootBuffer* next_job = nullptr;
};

// Relaxed, but for `first`: pauses order them, or they only steer.
struct RootBuffers {
  // In a pause: each buffer that has anything in it, and some that have lately had.
  template <class Visit>
  void for_each(Visit visit) const {
    for (RootBuffer* buffer = first.load(); buffer != nullptr; buffer = buffer->next)
      visit(*buffer);
  }
  // In a pause, so that the buffers of threads that sleep or have ended cost later ones nothing.
  void unlist_empty() noexcept;
  void forget_all() noexcept;

  Atomic<RootBuffer*> first;
  Atomic<bool> are_kept;
  Atomic<bool> lack_a_card;  // that has kHoldsYoung

  Atomic<std::size_t> limit;  // so many candidate roots in one buffer ask for a collection
};
alignas(64) inline constinit RootBuffers root_buffers;

// True if this thread has just come to have enough for a parallel collection.
bool note_candidate_root(Header* object) noexcept;

}  // namespace ftgc::detail
