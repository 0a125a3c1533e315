// Where the free-threaded modes keep tracked objects: in the block map, so that threads share no
// list and trial deletion writes to no live object.
#pragma once

#include <ftgc/detail/header.h>
#include <ftgc/detail/local_heap.h>
#include <ftgc/detail/space.h>

#include "alloc/card_tags.h"

namespace ftgc::detail {

constexpr block_map::Tag tag_of(Space space) noexcept { return static_cast<block_map::Tag>(space); }

// gc/heap/marks.h gives the contract.
struct MapMarks {
  class View {
   public:
    [[nodiscard, gnu::always_inline]] Atomic<std::uint8_t>& entry(
        const Header* object) const noexcept {
      return block_map::cell<std::uint8_t>(entries_, granule_of(object));
    }
    [[nodiscard, gnu::always_inline]] Space space(const Header* object) const noexcept {
      return Space(entry(object).load(relaxed) >> block_map::kTagShift);
    }
    [[nodiscard, gnu::always_inline]] bool is_testing(const Header* object) const noexcept {
      return space(object) == testing_;
    }
    [[nodiscard, gnu::always_inline]] Atomic<std::uint32_t>& gc_refs(
        const Header* object) const noexcept {
      return block_map::cell<std::uint32_t>(scratch_, granule_of(object));
    }

   protected:
    Space testing_ = Space::testing;

   private:
    static std::uintptr_t granule_of(const Header* object) noexcept {
      return reinterpret_cast<std::uintptr_t>(object) >> block_map::kGranuleShift;
    }

    std::uintptr_t entries_ = block_map::tables.entries;
    std::uintptr_t scratch_ = block_map::tables.scratch;
  };

  static Space space(const Header* object) noexcept {
    return static_cast<Space>(block_map::tag_at(object));
  }
  static void label(Header* object, Space space) noexcept {
    block_map::entry(object).store(block_map::encode(object, tag_of(space)), relaxed);
  }
  // With no branch, since whether an edge leads to a member is as hard to predict as anything.
  [[gnu::always_inline]] static bool relabel(Header* object, Space from, Space to) noexcept {
    Atomic<std::uint8_t> unwanted;
    Atomic<std::uint8_t>& entry = block_map::entry(object);
    const unsigned tagged = entry.load(relaxed);
    std::uintptr_t matches = tagged >> block_map::kTagShift == tag_of(from) ? 1 : 0;
    asm("" : "+r"(matches));  // or the compiler puts the branch back
    const auto elsewhere = reinterpret_cast<std::uintptr_t>(&unwanted);
    const std::uintptr_t cell =
        elsewhere + ((reinterpret_cast<std::uintptr_t>(&entry) - elsewhere) & (0 - matches));
    const unsigned change = static_cast<unsigned>(tag_of(from) ^ tag_of(to))
                            << block_map::kTagShift;
    reinterpret_cast<Atomic<std::uint8_t>*>(cell)->store(static_cast<std::uint8_t>(tagged ^ change),
                                                         relaxed);
    return matches != 0;
  }
  [[gnu::always_inline]] static void insert(Header* object, Space space) noexcept {
    const CardFlag flag =
        space == Space::frozen || space == Space::acyclic ? kHoldsFrozen : kHoldsUnfrozen;
    if (!block_map::tables.is_flagged(object, space == Space::young ? kHoldsYoung : flag)) {
      const block_map::Card card = block_map::card_of(object);
      space == Space::young ? flag_young_card(card) : void(block_map::flag_card(card, flag));
    }
    if (space == Space::old) {
      // Release pairs with the acquire by which the concurrent scan finds the object.
      block_map::entry(object).store(block_map::encode(object, tag_of(space)), release);
    } else {
      label(object, space);
    }
  }
  [[gnu::always_inline]] static Space remove(Header* object) noexcept {
    const Space from = space(object);
    if (from != Space::untracked) block_map::entry(object).store(0, relaxed);
    return from;
  }
  static Atomic<std::uint32_t>& gc_refs(const Header* object) noexcept {
    return block_map::scratch(object);
  }
  static void prefetch_space(const Header* object) noexcept {
    __builtin_prefetch(&block_map::entry(object));
  }
  static void prefetch_gc_refs(const Header* object) noexcept {
    __builtin_prefetch(&block_map::scratch(object), 1);
  }
};

template <class Visit>
[[gnu::always_inline]] inline void for_each_in_card(block_map::Card card, Space space,
                                                    Visit&& visit) {
  block_map::for_each(card, tag_of(space), [&](void* at) { visit(static_cast<Header*>(at)); });
}

template <class Wanted, class Visit>
[[gnu::always_inline]] inline void for_each_in_card(block_map::Card card, Space space,
                                                    Wanted wanted_gc_refs, Visit&& visit) {
  block_map::for_each_where(card, tag_of(space), wanted_gc_refs,
                            [&](void* at) { visit(static_cast<Header*>(at)); });
}

template <class Visit>
void for_each_card(std::uint8_t flags, Visit visit) {
  for (block_map::Card card = 0; (card = block_map::next_card(card, flags)) != 0;) visit(card);
}

}  // namespace ftgc::detail
