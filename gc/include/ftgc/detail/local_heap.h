// What a thread needs to make and destroy small objects without a call.
#pragma once

#include <ftgc/detail/block_cache.h>
#include <ftgc/detail/block_tags.h>
#include <ftgc/detail/links.h>
#include <ftgc/detail/poll.h>
#include <ftgc/detail/space.h>
#include <ftgc/detail/type_info.h>

#include <array>
#include <cstddef>
#include <cstdint>

namespace ftgc::detail {

// One thread's changes to the accounts since it last posted them.
struct Ledger {
  static constexpr std::int64_t kNoBudget = INT64_MIN;
  static constexpr std::int64_t kNoSample = INT64_MAX / 2;

  std::int64_t bytes = 0;
  // `make` takes its slow path on reaching either.
  std::int64_t byte_budget = kNoBudget;
  std::int64_t young_budget = 0;
  // The bytes of dead objects are not taken off at once. So a thread that does not grow still
  // reaches its slow path now and then, and looks at the clock there.
  std::int64_t freed = 0;

  std::array<std::int64_t, kSpaces> objects{};  // only young to frozen are posted
  std::int64_t posted_bytes = 0;
  std::int64_t posted_young = 0;
  // The allocation that takes `bytes` past this is sampled. The budget is never above it.
  std::int64_t sample_at = kNoSample;

  // For each change of `bytes` that is no allocation, and so brings the next sample no nearer.
  void adjust(std::int64_t change) noexcept {
    bytes += change;
    sample_at += change;
    if (byte_budget > sample_at) byte_budget = sample_at;
  }
  [[nodiscard, gnu::always_inline]] bool allows(std::size_t more_bytes) const noexcept {
    return bytes + static_cast<std::int64_t>(more_bytes) <= byte_budget;
  }
  [[nodiscard, gnu::always_inline]] bool allows_young_object() const noexcept {
    return objects[index_of(Space::young)] < young_budget;
  }
  // All that this thread has allocated, less what it has freed.
  [[nodiscard]] std::int64_t net_bytes() const noexcept { return posted_bytes + bytes - freed; }
  // The same, of young objects.
  [[nodiscard]] std::int64_t net_young() const noexcept {
    return posted_young + objects[index_of(Space::young)];
  }
};

struct AddressRange {
  [[nodiscard, gnu::always_inline]] bool contains(const void* address) const noexcept {
    return reinterpret_cast<std::uintptr_t>(address) - start < size;
  }

  std::uintptr_t start = 0;
  std::size_t size = 0;
};

// A stack of the frames of the deaths that have begun and not ended. gc/mutator/open_deaths.h owns
// its storage, and takes over at the limit, or when fibers end deaths out of order.
struct DeathFrames {
  [[nodiscard, gnu::always_inline]] bool has_room() const noexcept { return top < limit; }
  // Without room it cannot tell.
  [[nodiscard, gnu::always_inline]] bool is_surely_empty() const noexcept {
    return has_room() && *top == 0;
  }
  [[gnu::always_inline]] void push(std::uintptr_t frame) noexcept { *++top = frame; }
  [[gnu::always_inline]] bool try_pop(std::uintptr_t frame) noexcept {
    if (*top != frame) return false;
    --top;
    return true;
  }

  std::uintptr_t* top = nullptr;
  std::uintptr_t* limit = nullptr;
};

// The epoch numbers the runtimes of the process, and the gaps between them. Under an odd one,
// tracked objects get list links.
constexpr bool has_links(std::uintptr_t epoch) noexcept { return (epoch & 1U) != 0; }

struct RootBuffer;
void flag_young_card(block_map::Card card) noexcept;

struct LocalHeap {
  // Whether a tracked object with those flags may be made without the slow path.
  [[nodiscard, gnu::always_inline]] bool allows_tracked(std::uint32_t type_flags) const noexcept {
    return __builtin_expect((type_flags & unchecked_flags) == 0, 1) &&
           __builtin_expect(ledger.allows_young_object(), 1);
  }

  // The steps that the inline paths and the general ones share.
  [[gnu::always_inline]] void track_in_map(Header* new_object) noexcept {
    ++ledger.objects[index_of(Space::young)];
    tags.entry(new_object).store(block_map::encode(new_object, index_of(Space::young)), relaxed);
    if (__builtin_expect(!tags.is_flagged(new_object, kHoldsYoung), 0)) {
      flag_young_card(block_map::card_of(new_object));
    }
  }
  // Its links lie just before it. No other thread has a reference, and so none writes these bits.
  [[gnu::always_inline]] void track_in_list(Header* new_object) noexcept {
    ++ledger.objects[index_of(Space::young)];
    new_object->ob_gc_bits.store(new_object->ob_gc_bits.load(relaxed) | kLinked, relaxed);
    young_list->append(reinterpret_cast<Links*>(new_object)[-1], index_of(Space::young));
  }
  // The cache must have one.
  [[gnu::always_inline]] void* take_cached(SizeClass size) noexcept {
    ledger.bytes += static_cast<std::int64_t>(size.bytes());
    return cache.take(size);
  }
  // The cache must have room.
  [[gnu::always_inline]] void free_cached(SizeClass size, void* block) noexcept {
    ledger.freed += static_cast<std::int64_t>(size.bytes());
    cache.give(size, block);
  }

  Ledger ledger;

  // The slow path has yet to see to it that this thread may make types with these flags.
  std::uint32_t unchecked_flags = kTracked | kCustomTraced;
  // Copies of what changes only in a pause, so that a host's code names no global.
  unsigned scanned_space = 0;  // where the concurrent scan may be reading, or 0
  std::uintptr_t epoch = 0;
  block_map::TagTables tags;
  AddressRange heap_range;
  Links* young_list = nullptr;

  Atomic<const void*> reading;  // see Readers
  DeathFrames deaths;
  BlockCache cache;
  RootBuffer* root_buffer = nullptr;  // once it has had any
};

// Never null. Outside a Visit, a thread uses it only in an inline path that is not diverted.
extern FTGC_THREAD_LOCAL LocalHeap* this_thread_heap;

constexpr std::size_t round_to_block(std::size_t bytes) noexcept {
  return (bytes + kBlockAlignment - 1) & ~(kBlockAlignment - 1);
}

// What the inline paths must know of an object. It is a constant, but for a new one with a tail.
struct Shape {
  [[nodiscard]] constexpr SizeClass size_class() const noexcept {
    return SizeClass::of(tracked ? HeapKind::walked : HeapKind::unwalked, bytes);
  }
  // With list links before it, if its header is its first member.
  [[nodiscard]] constexpr Shape linked() const noexcept {
    const bool fits = tracked && bytes != 0 && bytes + sizeof(Links) <= kLargestCached;
    return {fits ? bytes + sizeof(Links) : 0, tracked};
  }

  std::size_t bytes = 0;  // of its block; 0 if the type must take the general paths
  bool tracked = false;
};

}  // namespace ftgc::detail
