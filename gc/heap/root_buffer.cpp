#include "gc/heap/root_buffer.h"

#include <new>

#include <utility>
#include "alloc/block_map.h"
#include "gc/heap/object_vector.h"

namespace ftgc::detail {
namespace {

constexpr std::size_t kMostBuffered = std::size_t{1} << 16U;

// Throws std::bad_alloc.
RootBuffer& own_buffer() {
  RootBuffer*& own = this_thread_heap->root_buffer;
  if (own == nullptr) [[unlikely]] {
    own = new RootBuffer;
  }
  if (!own->is_listed) [[unlikely]] {
    own->is_listed = true;
    own->next = root_buffers.first.load();
    while (!root_buffers.first.compare_exchange(own->next, own)) {
    }
  }
  return *own;
}

// Returns the list's new size, or 0 if there was no room.
template <class List>
std::size_t add_to_buffer(List RootBuffer::* list, typename List::value_type entry) noexcept {
  try {
    if (List& buffer = own_buffer().*list; buffer.size() < kMostBuffered) {
      buffer.push_back(entry);
      return buffer.size();
    }
  } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch): as if it were full
  }

  return 0;
}

}  // namespace

void flag_young_card(block_map::Card card) noexcept {
  const std::uint8_t had = block_map::flag_card(card, kHoldsUnfrozen | kHoldsYoung);
  if ((had & kHoldsYoung) == 0 && root_buffers.are_kept.load(relaxed) &&
      add_to_buffer(&RootBuffer::young_cards, card) == 0) {
    root_buffers.lack_a_card.store(true, relaxed);
  }
}

bool note_candidate_root(Header* object) noexcept {
  if (!root_buffers.are_kept.load(relaxed)) return false;
  block_map::fault_in_scratch_of(block_map::card_of(object));
  return add_to_buffer(&RootBuffer::candidate_roots, object) == root_buffers.limit.load(relaxed);
}

void RootBuffers::unlist_empty() noexcept {
  RootBuffer* kept = nullptr;
  for (RootBuffer* next = first.load(); next != nullptr;) {
    RootBuffer* buffer = std::exchange(next, next->next);
    buffer->is_listed = !buffer->young_cards.empty() || !buffer->candidate_roots.empty();
    if (buffer->is_listed) buffer->next = std::exchange(kept, buffer);
  }
  first.store(kept);
}

void RootBuffers::forget_all() noexcept {
  for_each([](RootBuffer& buffer) {
    buffer.young_cards = std::vector<block_map::Card>();
    buffer.candidate_roots = ObjectVector();
  });
  lack_a_card.store(false, relaxed);
}

}  // namespace ftgc::detail
