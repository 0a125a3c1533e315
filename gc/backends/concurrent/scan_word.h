// What the concurrent scan reads of the heap, and what it keeps in each object's scratch word.
//
// Nothing that it reads or writes is trusted. An object may die at any time: its block then waits
// for QSBR, and so is readable until the scanning thread's next safepoint, after which the scan
// looks in the block map again.
#pragma once

#include <ftgc/detail/header.h>
#include <ftgc/detail/local_heap.h>

#include <cstdint>

#include "alloc/arena.h"
#include "gc/heap/map_marks.h"

namespace ftgc::detail {

// A copy of where the tables are. The compiler loads a global again after each atomic access, but
// keeps this in registers.
class MapView {
 public:
  // Whether the header of an object in that space is at exactly this address, which may be any
  // value.
  [[nodiscard, gnu::always_inline]] bool has(Space space, const Header* address) const noexcept {
    // Acquire pairs with MapMarks::insert, for an object that became old outside a pause. It is
    // left to Span to tell a host's TSan so, since a call here would spill every register.
    return heap_.contains(address) && __atomic_load_n(tags_.entry(address).address(), acquire) ==
                                          block_map::encode(address, tag_of(space));
  }
  [[nodiscard, gnu::always_inline]] Atomic<std::uint32_t>& scratch(
      const Header* object) const noexcept {
    return block_map::cell<std::uint32_t>(
        scratch_, reinterpret_cast<std::uintptr_t>(object) >> block_map::kGranuleShift);
  }
  [[gnu::always_inline]] void prefetch(const Header* address) const noexcept {
    __builtin_prefetch(&tags_.entry(address));
    __builtin_prefetch(&scratch(address), 1);
  }

 private:
  AddressRange heap_{arena.base, arena.size};
  block_map::TagTables tags_{block_map::tables.entries, block_map::tables.cards};
  std::uintptr_t scratch_ = block_map::tables.scratch;
};

[[gnu::always_inline]] inline bool is_old_object(const Header* address) noexcept {
  return MapView().has(Space::old, address);
}

// The two low bits say what the rest are. Relaxed: each word has one writer at a time, and
// threads that mark together all write the same.
class ScanWord {
 public:
  enum State : std::uint32_t {
    kUnseen = 0,    // minus the edges seen to it so far
    kCounted = 1,   // its count less the edges seen to it. If it stays so, it is a candidate
    kSettled = 2,   // nothing: it is taken for alive, or has its place in the order
    kOrdering = 3,  // its position on the stack of unfinished components
  };

  static constexpr auto kIsOpen = [](std::uint32_t word) { return (word & 3U) < kSettled; };
  static constexpr auto kIsCandidate = [](std::uint32_t word) { return (word & 3U) == kCounted; };
  static constexpr auto kIsHeldFromOutside = [](std::uint32_t word) {
    return static_cast<std::int32_t>((word & 3U) == kCounted ? word : 0) >> 2 > 0;
  };

  explicit ScanWord(const Header* object, const MapView& map = {}) noexcept
      : word_(map.scratch(object)) {}

  [[nodiscard]] State state() const noexcept {
    return static_cast<State>(word_.load(relaxed) & 3U);
  }
  [[nodiscard]] bool is_open() const noexcept { return kIsOpen(word_.load(relaxed)); }
  [[nodiscard]] std::int32_t value() const noexcept {
    return static_cast<std::int32_t>(word_.load(relaxed)) >> 2;
  }
  [[gnu::always_inline]] void add_count(std::int64_t count) noexcept {
    set(kCounted, value() + count);
  }
  // Says whether it is open.
  [[gnu::always_inline]] bool subtract_edge() noexcept {
    const std::uint32_t word = word_.load(relaxed);
    word_.store(word - (kIsOpen(word) ? 4U : 0U), relaxed);
    return kIsOpen(word);
  }
  // The next guess of the same scan will look at it again.
  void reopen() noexcept { set(kCounted); }
  // Before that guess. It leaves out what has become old since, which is what changes most.
  static std::uint32_t for_next_guess(std::uint32_t word) noexcept {
    return kIsCandidate(word) ? kUnseen : kSettled;
  }
  void set(State state, std::int64_t value = 0) noexcept {
    word_.store(static_cast<std::uint32_t>(value) << 2U | state, relaxed);
  }

 private:
  Atomic<std::uint32_t>& word_;
};

}  // namespace ftgc::detail
