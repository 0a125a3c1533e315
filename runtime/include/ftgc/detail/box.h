#pragma once

#include <ftgc/detail/member_support.h>

#include <cstddef>
#include <memory>
#include <new>
#include <utility>

namespace ftgc::detail {

// Owns one entry, or with `Fills` as many as fill a small block. They never move, and their block
// outlasts a scan that may be reading it. So unlike a Vector's, they need not be assignable.
template <class Entry, bool Fills = false>
class Box {
 public:
  // A function, since Entry may be incomplete where the class is named.
  static constexpr std::size_t count() noexcept {
    return Fills ? greatest<std::size_t>(1, kMostCachedEntryBytes / sizeof(Entry)) : 1;
  }

  Box() noexcept = default;
  // It is a safepoint, before it uses the arguments.
  template <class... Args>
  explicit Box(std::in_place_t /*tag*/, Args&&... args) {
    static_assert(check_entry<Entry>());
    NewEntries block(count() * sizeof(Entry));
    auto* entries = static_cast<Entry*>(block.get());
    if constexpr (Fills) {
      std::uninitialized_default_construct_n(entries, count());
    } else {
      ::new (block.get()) Entry(std::forward<Args>(args)...);
    }
    block.release();
    entries_.store(entries, release);
  }
  Box(Box&& other) noexcept {
    const Visit visit;
    entries_.store(other.take(), release);
  }
  ~Box() {
    if (*this) discard(exchange(nullptr));
  }
  Box& operator=(Box&& other) noexcept {
    Entry* old = nullptr;
    {
      const Visit visit;
      old = exchange(other.take());
    }
    if (old != nullptr) discard(old);
    return *this;
  }

  explicit operator bool() const noexcept { return get() != nullptr; }
  [[nodiscard]] Entry* get() const noexcept { return own(entries_); }

 private:
  friend EntriesOf<Box>;

  Entry* take() noexcept {
    note_edges_leave(*this);
    return exchange(nullptr);
  }
  Entry* exchange(Entry* entries) noexcept {
    const Visit so_that_its_edges_do_not_vanish_in_a_pause;
    Entry* old = get();
    entries_.store(entries, release);
    return old;
  }
  void discard(Entry* entries) const noexcept {
    const FluxUnlessInHeap flux(this);
    std::destroy_n(entries, count());
    free_entries(entries, count() * sizeof(Entry));
  }

  Atomic<Entry*> entries_;  // each release pairs with the acquire below
};

template <class Element, bool Fills>
struct EntriesOf<Box<Element, Fills>> {
  using Entry = Element;
  static Entries find(const void* member) noexcept {
    const Entry* entries = static_cast<const Box<Entry, Fills>*>(member)->entries_.load(acquire);
    return {entries, entries != nullptr ? Box<Entry, Fills>::count() : 0};
  }
};

}  // namespace ftgc::detail
