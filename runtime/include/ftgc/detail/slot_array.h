// A container's edges, kept where the concurrent scan can read them beside their writer.
#pragma once

#include <ftgc/detail/shared_slot.h>
#include <ftgc/detail/type_info.h>
#include <ftgc/ref.h>

#include <algorithm>
#include <cstddef>
#include <memory>
#include <span>

namespace ftgc::detail {

// Slots follow it. They are first written when they are first used, so a new block costs no time
// and no pages.
struct alignas(kBlockAlignment) SlotBlock {
  std::size_t capacity;
  // The slots that have been written: a true bound for a racing reader, whatever size it has seen.
  // It only rises. Release pairs with the acquire of such a reader.
  Atomic<std::size_t> ready;

  Slot* slots() noexcept { return reinterpret_cast<Slot*>(this + 1); }
  void* behind_slots() noexcept { return slots() + capacity; }
};

struct RetireBlock {
  void operator()(SlotBlock* block) const noexcept { retire_storage(block, LockUse::share); }
};
using OwnedBlock = std::unique_ptr<SlotBlock, RetireBlock>;

// Slots, then `extra_bytes`, none of them initialised. Call it outside the container's critical
// section, where the heap limit can still run a collection.
OwnedBlock allocate_block(std::size_t capacity, std::size_t extra_bytes = 0);
// The same in place of a larger block, inside the section. It may be null: see
// allocate_smaller_storage.
OwnedBlock allocate_smaller_block(std::size_t capacity, std::size_t extra_bytes = 0) noexcept;

// The first `used_` slots of a block. At a safepoint or a pause point each is null or owns one
// reference, and the rest of those that are ready are null. The collector may null any slot of a
// dead container.
class SlotArray {
 public:
  SlotArray(const SlotArray&) = delete;
  SlotArray& operator=(const SlotArray&) = delete;

  friend std::span<Slot> edge_span(const SlotArray& array) noexcept {
    // Acquire pairs with the release in replace_block. Relaxed: any size is cut to the block.
    SlotBlock* block = array.block_.load(acquire);
    if (block == nullptr) return {};
    return {block->slots(), std::min(array.used_.load(relaxed), block->ready.load(acquire))};
  }

  // References that have left the array. Dropping them runs host code, so this must outlive the
  // critical section.
  struct Removed {
    Removed() noexcept = default;
    Removed(const Removed&) = delete;
    Removed& operator=(const Removed&) = delete;
    ~Removed();

    OwnedBlock block;
    std::size_t used = 0;
    LockUse lock = LockUse::keep;
  };

 protected:
  SlotArray() noexcept = default;
  ~SlotArray();

  // These are for the holder of the container's critical section, which orders their loads.
  [[nodiscard]] SlotBlock* block() const noexcept { return block_.load(relaxed); }
  [[nodiscard]] std::size_t used() const noexcept { return used_.load(relaxed); }
  // The references pass to `other`, already filled, and `other` is left with the old block.
  void replace_block(OwnedBlock& other, std::size_t used) noexcept;
  void remove_all(Removed& removed) noexcept;
  // Adds slots that have just been written to those in use.
  void extend_to(std::size_t used) noexcept {
    if (block()->ready.load(relaxed) < used) block()->ready.store(used, release);
    used_.store(used, release);
  }

  Atomic<SlotBlock*> block_;
  Atomic<std::size_t> used_;
};

// The caller keeps the slot's writers out.
template <class T>
Ref<T> copy_of(const Slot& slot) noexcept {
  return Access::adopt<T>(retain_if_any(slot.load(relaxed)));
}

// Changes a Ref's type with no check, so that T may be incomplete.
template <class T, class U>
Ref<T> retype(Ref<U> ref) noexcept {
  return Access::adopt<T>(Access::take(ref));
}

}  // namespace ftgc::detail
