// Where the single-lock modes keep tracked objects: on circular lists, through two words that
// precede the object. Only the holder of the lock writes them, except in the nursery.
#pragma once

#include <ftgc/detail/links.h>
#include <ftgc/detail/type_info.h>

#include <array>
#include <cstdint>
#include <utility>
#include "threads/spin_lock.h"

namespace ftgc::detail {

// An object whose header is not its first member has, before its links, how far on the header is.
inline constexpr std::uintptr_t kDisplacedLinks = Links::kDisplacedBit;

// The bytes that precede a linked object.
constexpr std::size_t link_bytes(const TypeInfo& type) noexcept {
  const std::size_t needed = type.header_offset == 0 ? sizeof(Links) : 2 * sizeof(Links);
  return needed < type.alignment ? type.alignment : needed;
}

constexpr bool is_tracked_leaf(std::uint8_t gc_bits) noexcept {
  return (gc_bits & (kLinked | kTrackedLeaf)) == kTrackedLeaf;
}
// Null if it has been tracked only by a runtime without lists.
Links* find_links_of_leaf(const Header* leaf) noexcept;
// False if there is no memory.
bool give_links_to_leaf(const Header* leaf) noexcept;
void free_links_of_leaf(const Header* leaf) noexcept;

// Null if it has none.
[[gnu::always_inline]] inline Links* find_links(const Header* object) noexcept {
  const std::uint8_t bits = object->ob_gc_bits.load(relaxed);
  auto address = reinterpret_cast<std::uintptr_t>(object) - sizeof(Links);
  if ((bits & kDisplaced) != 0) [[unlikely]] {
    if (is_tracked_leaf(bits)) return find_links_of_leaf(object);
    address -= type_of(object).header_offset;
  } else if ((bits & kLinked) == 0) {
    return nullptr;
  }
  if (address == 0) __builtin_unreachable();
  return reinterpret_cast<Links*>(address);
}

[[gnu::always_inline]] inline Links& links_of(const Header* object) noexcept {
  Links* links = find_links(object);
  if (links == nullptr) __builtin_unreachable();
  return *links;
}

[[gnu::always_inline]] inline Header* object_at(Links* links) noexcept {
  auto address = reinterpret_cast<std::uintptr_t>(links + 1);
  if ((links->gc_next.load(relaxed) & kDisplacedLinks) != 0) [[unlikely]] {
    address += reinterpret_cast<const std::uintptr_t*>(links)[-1];
  }
  return reinterpret_cast<Header*>(address);
}

// Prepares the links of a new object, which is then untracked.
inline void init_links(Header* object, const TypeInfo& type) noexcept {
  const bool displaced = type.header_offset != 0;
  const std::uint8_t bits = displaced ? kLinked | kDisplaced : kLinked;
  if (object->ob_ref_local.load(relaxed) == 1 && object->ob_ref_shared.load(relaxed) == 0) {
    // No other thread has a reference, and so none writes these bits.
    object->ob_gc_bits.store(object->ob_gc_bits.load(relaxed) | bits, relaxed);
  } else {
    object->ob_gc_bits.fetch_or(bits, relaxed);
  }
  Links& links = links_of(object);
  links.gc_next.store(displaced ? kDisplacedLinks : 0, relaxed);
  if (displaced) reinterpret_cast<std::uintptr_t*>(&links)[-1] = type.header_offset;
}

class ObjectList {
 public:
  // Also readies a list for its first use.
  void reset() noexcept {
    head_.set_next(&head_);
    head_.set_previous(&head_);
  }
  [[nodiscard]] bool empty() const noexcept { return head_.next() == &head_; }
  [[nodiscard]] Links& head() noexcept { return head_; }
  [[nodiscard]] Header* front() const noexcept { return object_at(head_.next()); }

  [[gnu::always_inline]] void push_back(Links& links, Space space) noexcept {
    head_.append(links, index_of(space) | (links.gc_next.load(relaxed) & kDisplacedLinks));
  }

  // Moves all of `other` to its end.
  void splice(ObjectList& other) noexcept {
    if (other.empty()) return;
    head_.previous()->set_next(other.head_.next());
    other.head_.next()->set_previous(head_.previous());
    other.head_.previous()->set_next(&head_);
    head_.set_previous(other.head_.previous());
    other.reset();
  }

  // `visit` may take the object that it is given off the list.
  template <class Visit>
  void for_each(Visit visit) const {
    for (Links* links = head_.next(); links != &head_;) {
      Links* next = links->next();
      visit(object_at(links));
      links = next;
    }
  }
  // Empties it, with no unlinking one by one. `take` must give each object's links new values.
  template <class Take>
  [[gnu::always_inline]] void take_all(Take take) noexcept {
    for (Links* links = head_.next(); links != &head_;) take(*std::exchange(links, links->next()));
    reset();
  }
  // Whether each link has its mirror. Gives up after `most` objects.
  [[nodiscard]] bool is_sound(std::size_t most) const noexcept {
    const Links* links = &head_;
    do {
      if (links->next() == nullptr || links->next()->previous() != links) return false;
      links = links->next();
    } while (links != &head_ && most-- != 0);
    return links == &head_;
  }

 private:
  Links head_;
};

// One for each space. The incremental collector keeps its gray objects on that of `untracked`, and
// its watched ones on that of `testing`.
inline constinit std::array<ObjectList, kSpaces> object_lists;

// Young objects that threads have tracked without the single lock, which `make` never waits for.
class Nursery {
 public:
  void add(Header* object) noexcept;
  // Moves them to the young list. The holder of the lock calls it before it unlinks an object that
  // may be here, and a pause before it reads the lists.
  void empty() noexcept {
    // Acquire pairs with the release of whoever last emptied it. An object that is here now was
    // added before it reached the caller.
    if (has_any_.load(acquire)) [[unlikely]] {
      empty_slow();
    }
  }

 private:
  void empty_slow() noexcept;

  SpinLock lock_;
  Atomic<bool> has_any_;
  ObjectList objects_;
};
alignas(64) inline constinit Nursery nursery;

// gc/heap/marks.h gives the contract.
struct ListMarks {
  using View = ListMarks;

  [[gnu::always_inline]] static Space space(const Header* object) noexcept {
    const Links* links = find_links(object);
    return links != nullptr ? links->space() : Space::untracked;
  }
  [[gnu::always_inline]] static bool is_testing(const Header* object) noexcept {
    return space(object) == Space::testing;
  }
  [[gnu::always_inline]] static void label(Header* object, Space space) noexcept {
    Atomic<std::uintptr_t>& next = links_of(object).gc_next;
    next.store((next.load(relaxed) & ~Links::kSpaceBits) | index_of(space), relaxed);
  }
  [[gnu::always_inline]] static bool relabel(Header* object, Space from, Space to) noexcept {
    const bool matches = space(object) == from;
    if (matches) label(object, to);
    return matches;
  }
  [[gnu::always_inline]] static void insert(Header* object, Space space) noexcept {
    object_lists[index_of(space)].push_back(links_of(object), space);
  }
  [[gnu::always_inline]] static Space remove(Header* object) noexcept {
    const Space from = space(object);
    if (from != Space::untracked) {
      links_of(object).unlink();
      label(object, Space::untracked);
    }
    return from;
  }
  [[gnu::always_inline]] static Atomic<std::uintptr_t>& gc_refs(const Header* object) noexcept {
    return links_of(object).gc_prev;
  }
  static void prefetch_space(const Header* object) noexcept {
    __builtin_prefetch(reinterpret_cast<const char*>(object) - sizeof(Links));
    __builtin_prefetch(&object->ob_gc_bits);
  }
  static void prefetch_gc_refs(const Header* /*object*/) noexcept {}
};

}  // namespace ftgc::detail
