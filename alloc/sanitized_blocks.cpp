#include "alloc/sanitized_blocks.h"

#include <algorithm>
#include <mutex>
#include <span>

#include "alloc/arena.h"
#include "alloc/mimalloc_api.h"

// TSan's interface for a heap that is not its own malloc's. The other annotations cannot erase
// history.
extern "C" {
[[gnu::weak]] void __tsan_java_alloc(std::uintptr_t block, std::uintptr_t bytes);
[[gnu::weak]] void __tsan_java_free(std::uintptr_t block, std::uintptr_t bytes);
[[gnu::weak]] void __tsan_write_range(void* start, long bytes);
[[gnu::weak]] int __asan_address_is_poisoned(const volatile void* address);
}

namespace ftgc::detail {
namespace {

// Poison takes shadow memory, even where the host never touched the block.
constexpr std::size_t kLargestPoisoned = std::size_t{16} << 20U;
// Each byte that is written costs shadow memory, even if the host never touched it.
constexpr std::size_t kMostWrittenByFree = std::size_t{16} << 10U;

constinit std::mutex quarantine_mutex;

// Memcheck does see mimalloc's accesses.
void free_poisoned(void* block, std::size_t bytes) noexcept {
  memcheck_allow(block, std::min(bytes, kLargestPoisoned));
  mimalloc::free(block);
}

// Poisoned blocks, oldest first, chained through their first words.
class Quarantine {
 public:
  void admit(void* block, std::size_t bytes) noexcept {
    if (bytes > kQuarantineBytes) {
      free_poisoned(block, bytes);
      return;
    }
    while (bytes_ + bytes > kQuarantineBytes) release_oldest();
    if (bytes_ == 0) {
      oldest_ = block;
    } else {
      link(newest_, block);
    }
    newest_ = block;
    bytes_ += bytes;
  }

 private:
  [[gnu::no_sanitize_address]] static void link(void* block, void* next) noexcept {
    memcheck_allow(block, sizeof next);
    *static_cast<void**>(block) = next;
    memcheck_forbid(block, sizeof next);
  }
  [[gnu::no_sanitize_address]] static void* next_of(void* block) noexcept {
    memcheck_allow(block, sizeof(void*));
    return *static_cast<void* volatile*>(block);  // so that the load cannot move to the caller
  }

  void release_oldest() noexcept {
    void* block = oldest_;
    oldest_ = next_of(block);
    const std::size_t bytes = mimalloc::usable_size(block);
    bytes_ -= bytes;
    free_poisoned(block, bytes);
  }

  void* oldest_ = nullptr;  // neither means anything while there are no bytes
  void* newest_ = nullptr;
  std::size_t bytes_ = 0;
};
constinit Quarantine quarantine;

std::uintptr_t number_of(const void* address) noexcept {
  return reinterpret_cast<std::uintptr_t>(address);
}

}  // namespace

void tell_sanitizers_of_allocation(void* block) noexcept {
  const std::size_t bytes = mimalloc::usable_size(block);
  if (under_tsan()) __tsan_java_alloc(number_of(block), bytes);
  if (under_asan()) __asan_unpoison_memory_region(block, bytes);
  show_to_leak_checker(block, bytes);
}

void free_under_sanitizer(void* block) noexcept {
  const std::size_t bytes = mimalloc::usable_size(block);
  if (poisons_dead_blocks()) {
    const std::lock_guard lock(quarantine_mutex);
    const std::size_t poisoned = std::min(bytes, kLargestPoisoned);
    under_asan() ? __asan_poison_memory_region(block, poisoned)
                 : memcheck_note_free(block, poisoned);
    quarantine.admit(block, bytes);
    return;
  }
  if (under_tsan()) {
    __tsan_write_range(block, static_cast<long>(std::min(bytes, kMostWrittenByFree)));
    __tsan_java_free(number_of(block), bytes);  // forgets the clocks of its atomics and mutexes
  }
  mimalloc::free(block);
}

// Both ends, since an over-aligned object leaves the start of its block as it was. A retired block
// may pass for one, and is as dead.
bool is_quarantined(const void* block, std::size_t bytes) noexcept {
  return under_asan() && __asan_address_is_poisoned(block) != 0 &&
         __asan_address_is_poisoned(static_cast<const char*>(block) + bytes - 1) != 0;
}

PartialPoison::PartialPoison(const void* block, std::size_t bytes) noexcept
    : block_{number_of(block), number_of(block) + std::min(bytes, kLargestPoisoned)} {}

void PartialPoison::spare(const void* part, std::size_t bytes) noexcept {
  const Extent extent{std::max(number_of(part), block_.begin),
                      std::min(number_of(part) + bytes, block_.end)};
  if (extent.begin >= extent.end) return;
  if (count_ == 0 || (count_ < spared_.size() && spared_[count_ - 1].end != extent.begin)) {
    spared_[count_++] = extent;
    return;
  }
  // It follows the last one; or there is no room, and sparing too much reports nothing falsely.
  Extent& last = spared_[count_ - 1];
  last = {std::min(last.begin, extent.begin), std::max(last.end, extent.end)};
}

void PartialPoison::apply() noexcept {
  const std::span spared(spared_.data(), count_);
  std::ranges::sort(spared, {}, &Extent::begin);
  std::uintptr_t next = block_.begin;
  const auto poison_until = [&next](std::uintptr_t end) {
    if (next >= end) return;
    const auto* start = reinterpret_cast<const void*>(next);
    under_asan() ? __asan_poison_memory_region(start, end - next)
                 : memcheck_forbid(start, end - next);
  };
  for (const Extent extent : spared) {
    poison_until(extent.begin);
    next = std::max(next, extent.end);
  }
  poison_until(block_.end);
}

}  // namespace ftgc::detail
