// What the concurrent scan reads of the heap, and what it keeps in each object's scratch word.
//
// Nothing that it reads or writes is trusted. An object may die at any time: its block then waits
// for QSBR, and so is readable until the scanning thread's next safepoint, after which the scan
// looks in the block map again.
#pragma once

#include <ftgc/detail/header.h>

#include <cstdint>

#include "alloc/arena.h"
#include "gc/heap/map_marks.h"

namespace ftgc::detail {

// Whether an old object's header is at exactly this address, which may be any value.
[[gnu::always_inline]] inline bool is_old_object(const Header* address) noexcept {
  // Acquire pairs with MapMarks::insert, for an object that became old outside a pause.
  return arena.contains(address) &&
         block_map::entry(address).load(acquire) == block_map::encode(address, tag_of(Space::old));
}

// The two low bits say what the rest are. Relaxed: one thread scans at a time.
class ScanWord {
 public:
  enum State : std::uint32_t {
    kUnseen = 0,    // minus the edges seen to it so far
    kTallied = 1,   // its count less the edges seen to it. If it stays so, it is a candidate
    kSettled = 2,   // nothing: it is taken for alive, or has its place in the order
    kOrdering = 3,  // its position on the stack of unfinished components
  };

  static constexpr auto kIsOpen = [](std::uint32_t word) { return (word & 3U) < kSettled; };
  static constexpr auto kIsCandidate = [](std::uint32_t word) { return (word & 3U) == kTallied; };
  static constexpr auto kIsHeldFromOutside = [](std::uint32_t word) {
    return static_cast<std::int32_t>((word & 3U) == kTallied ? word : 0) >> 2 > 0;
  };

  explicit ScanWord(const Header* object) noexcept : word_(block_map::scratch(object)) {}

  [[nodiscard]] State state() const noexcept {
    return static_cast<State>(word_.load(relaxed) & 3U);
  }
  [[nodiscard]] bool is_open() const noexcept { return kIsOpen(word_.load(relaxed)); }
  [[nodiscard]] std::int32_t value() const noexcept {
    return static_cast<std::int32_t>(word_.load(relaxed)) >> 2;
  }
  void set(State state, std::int64_t value = 0) noexcept {
    word_.store(static_cast<std::uint32_t>(value) << 2U | state, relaxed);
  }

 private:
  Atomic<std::uint32_t>& word_;
};

}  // namespace ftgc::detail
