// What a thread needs to make and destroy small objects without a call.
#pragma once

#include <ftgc/detail/block_cache.h>
#include <ftgc/detail/block_tags.h>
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

  std::int64_t bytes = 0;
  // `make` takes its slow path on reaching either.
  std::int64_t byte_budget = kNoBudget;
  std::int64_t young_budget = 0;
  std::int64_t unlinked_young_budget = 0;       // the same, but never met if objects get list links
  std::array<std::int64_t, kSpaces> objects{};  // only young to frozen are posted
  std::int64_t posted_bytes = 0;

  [[nodiscard, gnu::always_inline]] bool allows(std::size_t more_bytes) const noexcept {
    return bytes + static_cast<std::int64_t>(more_bytes) <= byte_budget;
  }
  [[nodiscard]] std::int64_t young() const noexcept { return objects[index_of(Space::young)]; }
  // All that this thread has allocated, less what it has freed.
  [[nodiscard]] std::int64_t net_bytes() const noexcept { return posted_bytes + bytes; }
};

struct LocalHeap {
  Ledger ledger;
  std::uint32_t death_depth = 0;   // destructions in progress, one inside another
  bool has_deferred_work = false;  // something may be waiting for the outermost to end

  // Copies of what changes only in a pause, so that a host's code names no global.
  unsigned scanned_space = kSpaces;   // where the concurrent scan may be reading, if anywhere
  std::uintptr_t epoch = 0;           // HeapMode::epoch
  std::uintptr_t unlinked_epoch = 0;  // the same, but never met if objects get list links
  block_map::TagTables tags;

  BlockCache cache;
};

// Valid while the thread owns objects or has no requests.
extern FTGC_THREAD_LOCAL LocalHeap* this_thread_heap;

constexpr std::size_t round_to_block(std::size_t bytes) noexcept {
  return (bytes + kBlockAlignment - 1) & ~(kBlockAlignment - 1);
}

// What the inline paths must know of a type when they are compiled.
struct Shape {
  [[nodiscard]] constexpr SizeClass size_class() const noexcept {
    return SizeClass::of(tracked ? HeapKind::walked : HeapKind::unwalked, bytes);
  }

  std::size_t bytes = 0;  // of its block; 0 if the type must take the general paths
  bool tracked = false;
};

}  // namespace ftgc::detail
