#pragma once

#include <ftgc/detail/atomic.h>

#include <cstddef>
#include <cstdint>

namespace ftgc::detail {

// Where the collector keeps an object. Three bits, which the list backend stores in gc_next and the
// map backend in the block map.
enum class Space : std::uint8_t {
  untracked,
  young,
  middle,  // `gil_incremental` uses this and `old` as its pending and visited spaces, by turns
  old,
  frozen,
  testing,    // only in a pause: in the set under test, and not known to be alive
  reached,    // only in a pause: in that set, and alive
  condemned,  // proven garbage, on its way to destruction
};
inline constexpr std::size_t kSpaces = 8;

constexpr std::size_t index_of(Space space) noexcept { return static_cast<std::size_t>(space); }
constexpr bool is_collectable(Space space) noexcept {
  return space >= Space::young && space <= Space::old;
}

// What the present runtime, or else the last one, asks of every thread. It changes only in pauses,
// which order it; the relaxed loads elsewhere are of threads that check again once attached.
struct Regime {
  Atomic<bool> single_lock;
  // Odd if tracked objects get list links. It differs for each runtime, and between runtimes.
  Atomic<std::uintptr_t> binding;
  // The concurrent scan is reading old objects. It is cleared outside a pause, with release.
  Atomic<bool> scanning;
};
alignas(64) inline constinit Regime regime;

}  // namespace ftgc::detail
