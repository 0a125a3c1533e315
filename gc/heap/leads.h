// Where each thread may have left garbage. These are only hints: a card belongs to whoever takes
// its flag off, and a fall may be any address in the heap.
#pragma once

#include <ftgc/detail/local_heap.h>

#include <cstddef>
#include <cstdint>
#include <vector>

namespace ftgc::detail {

struct Seat;

// Its thread adds to it while pauses wait for that thread. In a pause it is the taker's. It stays
// with the thread's record, and is never freed.
struct alignas(64) Leads {
  std::vector<block_map::Card> young_cards;
  std::vector<Header*> falls;  // old objects whose count has fallen, and not to zero
  Leads* next = nullptr;

  // gc/backends/rounds/round.cpp keeps these.
  Seat* seat = nullptr;
  std::uint64_t seated_in = 0;
  Atomic<std::uint64_t> taken_in;
  Leads* next_job = nullptr;
};

// Relaxed, but for `first`: pauses order them, or they only steer.
struct LeadLists {
  // In a pause.
  template <class Visit>
  void for_each(Visit visit) const {
    for (Leads* leads = first.load(); leads != nullptr; leads = leads->next) visit(*leads);
  }
  void forget_all() noexcept;

  Atomic<Leads*> first;
  Atomic<bool> are_kept;
  Atomic<bool> lack_a_card;  // that has kHoldsYoung

  Atomic<std::size_t> falls_for_a_round;
};
alignas(64) inline constinit LeadLists lead_lists;

// True if this thread has just come to have enough for a round.
bool note_fall(Header* object) noexcept;

}  // namespace ftgc::detail
