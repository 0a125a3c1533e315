#include <ftgc/detail/slot_array.h>

#include <limits>
#include <new>

namespace ftgc::detail {
namespace {

OwnedBlock block_from(void* (*allocate)(std::size_t), std::size_t capacity,
                      std::size_t extra_bytes) {
  void* memory = allocate(sizeof(SlotBlock) + capacity * sizeof(Slot) + extra_bytes);
  if (memory == nullptr) return nullptr;
  return OwnedBlock(::new (memory) SlotBlock{.capacity = capacity, .ready = {}});
}

}  // namespace

OwnedBlock allocate_block(std::size_t capacity, std::size_t extra_bytes) {
  constexpr std::size_t kMostBytes = std::numeric_limits<std::size_t>::max() / 4;
  if (capacity > kMostBytes / sizeof(Slot) || extra_bytes > kMostBytes) {
    throw std::bad_array_new_length();
  }
  return block_from(allocate_storage, capacity, extra_bytes);
}

OwnedBlock allocate_smaller_block(std::size_t capacity, std::size_t extra_bytes) noexcept {
  return block_from(allocate_smaller_storage, capacity, extra_bytes);
}

SlotArray::Removed::~Removed() {
  if (!block) return;
  in_steps(used, lock, [slots = block->slots()](std::size_t i, std::size_t end) {
    for (; i != end; ++i) drop_if_any(slots[i].load(relaxed));
  });
  retire_storage(block.release(), lock);
}

SlotArray::~SlotArray() {
  Removed removed;
  remove_all(removed);
}

void SlotArray::replace_block(OwnedBlock& other, std::size_t used) noexcept {
  SlotBlock* old = block();
  if (other) other->ready.store(used, relaxed);
  // Both pair with the acquires of edge_span and of a list's readers.
  block_.store(other.release(), release);
  used_.store(used, release);
  other.reset(old);
}

void SlotArray::remove_all(Removed& removed) noexcept {
  removed.used = used();
  replace_block(removed.block, 0);
}

}  // namespace ftgc::detail
