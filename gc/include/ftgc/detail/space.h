#pragma once

#include <cstddef>
#include <cstdint>

namespace ftgc::detail {

// Where the collector keeps an object. Four bits, which the list backend stores in gc_next and the
// map backend in the block map.
enum class Space : std::uint8_t {
  untracked,
  young,
  middle,  // `gil_incremental` uses this and `old` as its pending and visited spaces, by turns
  old,
  frozen,
  testing,    // only in a pause: in the set under test, and not known to be alive
  reached,    // only in a pause: in that set, and alive
  condemned,  // certain garbage, on its way to destruction
  // An immutable object that leads to nothing tracked. To the host it is untracked, but it can be
  // found again: a leaf that it holds may yet become a weak dictionary's key.
  acyclic,
};
inline constexpr std::size_t kSpaces = 9;

// The block map has no middle generation. There the label is that of an old object which is being
// validated while threads run.
inline constexpr Space kSuspect = Space::middle;

constexpr std::size_t index_of(Space space) noexcept { return static_cast<std::size_t>(space); }
constexpr bool is_collectable(Space space) noexcept {
  return space >= Space::young && space <= Space::old;
}

// What to compare with the space in which the concurrent scan is reading: old, for suspects too.
constexpr std::size_t as_scanned(std::size_t space) noexcept { return space | 1U; }
static_assert(as_scanned(index_of(kSuspect)) == index_of(Space::old));

// A card of the block map has at least the flags of the objects in it.
enum CardFlag : std::uint8_t {
  kHoldsFrozen = 1,  // or acyclic objects, which no collection examines either
  kHoldsUnfrozen = 2,
  kHoldsYoung = 4,     // never without kHoldsUnfrozen
  kHoldsSuspects = 8,  // nor this
  kHoldsAny = kHoldsFrozen | kHoldsUnfrozen,
};

}  // namespace ftgc::detail
