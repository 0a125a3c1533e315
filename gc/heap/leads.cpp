#include "gc/heap/leads.h"

#include <new>

#include "alloc/block_map.h"

namespace ftgc::detail {
namespace {

constexpr std::size_t kMostLeads = std::size_t{1} << 16U;

// Throws std::bad_alloc.
Leads& own_leads() {
  Leads*& own = this_thread_heap->leads;
  if (own == nullptr) [[unlikely]] {
    own = new Leads;
    own->next = lead_lists.first.load();
    while (!lead_lists.first.compare_exchange(own->next, own)) {
    }
  }
  return *own;
}

// Returns the list's new size, or 0 if there was no room.
template <class Lead>
std::size_t add_lead(std::vector<Lead> Leads::* list, Lead lead) noexcept {
  try {
    if (std::vector<Lead>& leads = own_leads().*list; leads.size() < kMostLeads) {
      leads.push_back(lead);
      return leads.size();
    }
  } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch): as if it were full
  }

  return 0;
}

}  // namespace

void flag_young_card(block_map::Card card) noexcept {
  const std::uint8_t had = block_map::flag_card(card, kHoldsUnfrozen | kHoldsYoung);
  if ((had & kHoldsYoung) == 0 && lead_lists.are_kept.load(relaxed) &&
      add_lead(&Leads::young_cards, card) == 0) {
    lead_lists.lack_a_card.store(true, relaxed);
  }
}

bool note_fall(Header* object) noexcept {
  if (!lead_lists.are_kept.load(relaxed)) return false;
  block_map::fault_in_scratch_of(block_map::card_of(object));
  return add_lead(&Leads::falls, object) == lead_lists.falls_for_a_round.load(relaxed);
}

void LeadLists::forget_all() noexcept {
  for_each([](Leads& leads) {
    leads.young_cards = std::vector<block_map::Card>();
    leads.falls = std::vector<Header*>();
  });
  lack_a_card.store(false, relaxed);
}

}  // namespace ftgc::detail
