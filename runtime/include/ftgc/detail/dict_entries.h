#pragma once

#include <ftgc/detail/hash_index.h>
#include <ftgc/detail/rehash.h>
#include <ftgc/detail/slot_array.h>
#include <ftgc/error.h>

#include <ftgc/detail/readers.h>
#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <functional>
#include <memory>
#include <new>
#include <optional>
#include <ranges>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>

namespace ftgc::detail {

template <class Key>
inline constexpr bool kIsRef = false;
template <class T>
inline constexpr bool kIsRef<Ref<T>> = true;

// True only if any equivalence must hold between the two. It runs none of the host's code.
template <class Key>
bool are_identical(const Key& one, const Key& other) noexcept {
  if constexpr (std::is_same_v<Key, std::string> || std::is_same_v<Key, std::string_view>) {
    return one == other;
  } else if constexpr (std::has_unique_object_representations_v<Key>) {
    return std::memcmp(std::addressof(one), std::addressof(other), sizeof(Key)) == 0;
  } else {
    return false;
  }
}

// A Dict's entries, in order of insertion. One block holds the slots, the
// HashIndex, and the keys that are values; a key that is a Ref has the slot after its value's. A
// large one moves to its next block a little at each insertion and removal: see Rehash.
//
// All but `size`, `try_read` and `Spare::allocate` need the dictionary's critical section. That and
// Readers order the slots' relaxed accesses: the only other reader is the concurrent scan, which
// trusts nothing it reads. Each change is made in a Visit, so that no pause sees half of it.
template <class Key>
class DictEntries : public SlotArray {
  static constexpr bool kKeysAreEdges = kIsRef<Key>;
  static constexpr std::size_t kWidth = kKeysAreEdges ? 2 : 1;
  // So many may be skipped at one move, and still leave enough until the next.
  static constexpr std::size_t kSpareSerials = std::size_t{1} << 30U;

 public:
  // An entry's serial rises with the order of insertion. Unlike its number, it stays as the entry
  // moves, until the serials run out and all are given new ones.
  struct Position {
    std::size_t entry = 0;  // where it was last seen
    HashIndex::Serial serial = 0;
    std::uint32_t renumberings = 0;
  };

  // All the entries, which die with this. It must outlive the critical section.
  struct RemovedEntries : Removed {
    ~RemovedEntries() {
      if constexpr (!kKeysAreEdges && !std::is_trivially_destructible_v<Key>) {
        in_steps(used, lock, [this](std::size_t entry, std::size_t end) {
          for (; entry != end; ++entry) {
            if (index.tag(entry) != 0) std::destroy_at(key_of(index, rehash, entry));
          }
        });
      }
      if (rehash != nullptr) retire_storage(rehash->other, lock);
    }
    HashIndex index;
    Rehash* rehash = nullptr;
  };

  // The next block. `add` says what it must hold, and it is allocated outside the critical section.
  struct Spare {
    void allocate(OwnedBlock (*from)(std::size_t, std::size_t) = allocate_block) {
      constexpr std::size_t kKeyBytes = kKeysAreEdges ? 0 : sizeof(Key);
      const std::size_t limit = HashIndex::limit_for(capacity);
      block =
          from(limit * kWidth, HashIndex::bytes_for(capacity) + limit * kKeyBytes + rehash_bytes);
    }
    OwnedBlock block;
    std::size_t capacity = 0;
    std::size_t rehash_bytes = 0;
  };

  DictEntries() noexcept = default;
  ~DictEntries() {
    RemovedEntries removed;
    move_all(removed);
  }

  // Relaxed: whoever acts on a size then takes the critical section.
  [[nodiscard]] std::size_t size() const noexcept { return size_.load(relaxed); }
  [[nodiscard]] const Slot& value(std::size_t entry) const noexcept { return value_slot(entry); }
  // Moves a reference into the entry, and returns the one that was there.
  Header* exchange_value(std::size_t entry, Header* target) noexcept {
    const Visit visit;
    readers_.exclude();
    Header* old = exchange_edge(value_slot(entry), target);
    if (is_passed(rehash_, entry)) copy_slots(entry, *rehash_->other, rehash_->place_of(entry));
    return old;
  }

  // With no lock, and so with none of the host's code. False if the caller must take the critical
  // section after all. Otherwise `found` gets a reference to the value, if the key is there.
  template <class Equal>
  [[gnu::always_inline]] bool try_read(const Object& dict, HashIndex::Tag tag, const Key& key,
                                       std::optional<Header*>& found) const {
    const Visit visit;
    const Readers::Read read(readers_, header_of(&dict)->ob_mutex);
    if (!read) return false;
    bool is_sure = true;
    const std::size_t entry = index_.find(tag, [&](std::size_t each) {
      if constexpr (kKeysAreEdges) {
        is_sure = key_slot(each).load(relaxed) == Access::peek(key);
      } else {
        is_sure = std::is_same_v<Equal, std::equal_to<Key>> &&
                  are_identical(*key_of(index_, rehash_, each), key);
      }
      return true;
    });
    if (is_sure && entry != HashIndex::kNone) found = retain_if_any(value(entry).load(relaxed));
    return is_sure;
  }

  // The key's entry, or HashIndex::kNone.
  template <class Equal>
  [[nodiscard]] std::size_t find(HashIndex::Tag tag, const Key& key, const Equal& equal) const {
    if constexpr (kKeysAreEdges) {
      // `equal` may change the dictionary, or let go of its section. Then the search starts again.
      for (;;) {
        const std::uint64_t version = version_;
        const std::size_t found = index_.find(tag, [&](std::size_t entry) {
          return has_key(entry, key, equal) || version_ != version;
        });
        if (version_ == version) return found;
      }
    } else {
      const Pin pin(*this);
      return index_.find(
          tag, [&](std::size_t entry) { return equal(*key_of(index_, rehash_, entry), key); });
    }
  }

  // Calls visit(key, value's slot) for each entry.
  template <class Visitor>
  void for_each(Visitor visit) const {
    in_steps(count(), LockUse::share, [&](std::size_t entry, std::size_t end) {
      const Pin pin(*this);  // not across a pause point, or the child of a fork would keep it
      for (; entry != end; ++entry) {
        if (index_.tag(entry) != 0) visit_entry(entry, visit);
      }
    });
  }

  // Moves to the first entry that was added after that at `position`, and calls visit(key, value's
  // slot) for it. False if there is none.
  template <class Visitor>
  bool visit_next(Position& position, Visitor visit) const {
    if (position.serial != 0 && position.renumberings != renumberings_) {
      throw Error("ftgc: a Dict's iterator cannot outlast a billion insertions: use a snapshot");
    }
    std::size_t entry = position.entry + 1;
    if (position.entry >= count() || index_.serial(position.entry) != position.serial)
      entry = count_up_to(position.serial);
    for (entry = std::max(entry, erased_first_); entry < count() && index_.tag(entry) == 0;)
      ++entry;
    if (entry >= count()) return false;
    if (position.serial == 0) erased_first_ = entry;
    position = {entry, index_.serial(entry), renumberings_};
    const Pin pin(*this);
    visit_entry(entry, visit);
    return true;
  }

  // Adds a key that is absent, with no value, and returns its entry. If it needs a new block, it
  // takes `spare`; and if that will not do, it leaves `key` alone and returns HashIndex::kNone.
  std::size_t add(const Object& dict, HashIndex::Tag tag, Key& key, Spare& spare) {
    const Visit visit;
    begin_change();
    if (rehash_ != nullptr || count() == index_.capacity()) [[unlikely]] {
      if (!make_room(dict, spare)) return HashIndex::kNone;
    }
    const std::size_t entry = count();
    value_slot(entry).store(nullptr, relaxed);
    if constexpr (kKeysAreEdges) {
      key_slot(entry).store(Access::take(key), relaxed);
    } else {
      std::construct_at(key_in(index_, entry), std::move(key));
    }
    index_.add(entry, tag, ++last_serial_);
    extend_to((entry + 1) * kWidth);
    size_.store(size() + 1, relaxed);
    return entry;
  }

  // Returns the value. The key moves to `key`, to die after the critical section.
  Ref<Object> remove(const Object& dict, std::size_t entry, std::optional<Key>& key) {
    const Visit visit;
    begin_change();
    if constexpr (kKeysAreEdges) {
      key.emplace(take<typename Key::element_type>(key_slot(entry)));
    } else {
      Key* held = key_of(index_, rehash_, entry);
      key.emplace(std::move(*held));
      std::destroy_at(held);
    }
    index_.erase(entry);
    size_.store(size() - 1, relaxed);
    Ref<Object> removed = take<Object>(value_slot(entry));
    if (is_passed(rehash_, entry)) {
      const std::size_t place = rehash_->place_of(entry);
      rehash_->index.erase(place);
      copy_slots(entry, *rehash_->other, place);
    }
    if (rehash_ != nullptr || is_sparse()) [[unlikely]] {
      shrink(dict);
    }
    return removed;
  }

  void clear(RemovedEntries& removed) {
    const Visit visit;
    begin_change();
    removed.lock = LockUse::share;
    move_all(removed);
  }

 private:
  // Held while host code has a reference to a key inside the block. A fork waits for it, or the
  // child would keep it.
  class Pin {
   public:
    explicit Pin(const DictEntries& entries) noexcept : pins_(++entries.pins_) {}
    ~Pin() { --pins_; }
    Pin(const Pin&) = delete;
    Pin& operator=(const Pin&) = delete;

   private:
    Visit visit_;
    std::size_t& pins_;
  };

  static Key* key_in(const HashIndex& index, std::size_t entry) noexcept {
    return static_cast<Key*>(index.end()) + entry;
  }
  static bool is_passed(const Rehash* rehash, std::size_t entry) noexcept {
    return __builtin_expect(rehash != nullptr, 0) && entry < rehash->passed;
  }
  // Wherever it is just now.
  static Key* key_of(const HashIndex& index, Rehash* rehash, std::size_t entry) noexcept {
    return is_passed(rehash, entry) ? key_in(rehash->index, rehash->place_of(entry))
                                    : key_in(index, entry);
  }
  template <class T>
  static Ref<T> take(Slot& slot) noexcept {
    Header* target = slot.load(relaxed);
    slot.store(nullptr, relaxed);
    return Access::adopt<T>(target);
  }

  // Erased entries too.
  [[nodiscard]] std::size_t count() const noexcept { return used() / kWidth; }
  [[nodiscard]] Slot& value_slot(std::size_t entry) const noexcept {
    return block()->slots()[entry * kWidth];
  }
  [[nodiscard]] Slot& key_slot(std::size_t entry) const noexcept {
    return block()->slots()[entry * kWidth + 1];
  }
  [[nodiscard]] Key edge_key(std::size_t entry) const noexcept {
    return copy_of<typename Key::element_type>(key_slot(entry));
  }
  // The number of entries whose serials are no higher.
  [[nodiscard]] std::size_t count_up_to(HashIndex::Serial serial) const noexcept {
    const auto numbers = std::views::iota(std::size_t{0}, count());
    const auto later = std::ranges::upper_bound(
        numbers, serial, {}, [this](std::size_t entry) { return index_.serial(entry); });
    return static_cast<std::size_t>(later - numbers.begin());
  }
  template <class Visitor>
  void visit_entry(std::size_t entry, Visitor& visit) const {
    if constexpr (kKeysAreEdges) {
      visit(edge_key(entry), value(entry));
    } else {
      visit(std::as_const(*key_of(index_, rehash_, entry)), value(entry));
    }
  }
  template <class Equal>
  [[nodiscard]] bool has_key(std::size_t entry, const Key& key, const Equal& equal) const {
    const Header* held = key_slot(entry).load(relaxed);
    if (held == Access::peek(key)) return true;
    return held != nullptr && key && equal(edge_key(entry), key);
  }

  void begin_change() {
    readers_.exclude();
    if (pins_ != 0) {
      throw Error(
          "ftgc: a Dict cannot gain or lose keys while one is being compared or copied. Unless the "
          "keys are Refs, that code must neither change the Dict nor wait");
    }
    ++version_;
  }

  // A large one gets at least half as much again as is in use, so that churn seldom doubles it, and
  // enough for all that can be added during the Rehash.
  [[nodiscard]] std::size_t next_capacity() const {
    const std::size_t least = size() + 2 * HashIndex::headroom_for(index_.capacity());
    if (least > HashIndex::kMostEntries) throw std::bad_array_new_length();
    const std::size_t wanted = HashIndex::headroom_for(index_.capacity()) == 0
                                   ? std::max<std::size_t>(4, 2 * size())
                                   : std::max(least, size() + size() / 2);
    return std::min(std::bit_ceil(wanted), HashIndex::kMostEntries);
  }

  // For one more entry. False if `spare` must be allocated first.
  [[gnu::noinline]] bool make_room(const Object& dict, Spare& spare) {
    if (rehash_ != nullptr) advance(dict);
    if (rehash_ != nullptr || count() != index_.capacity()) return true;
    const std::size_t capacity = next_capacity();
    if (!spare.block || spare.capacity < capacity || spare.rehash_bytes != rehash_bytes()) {
      spare.capacity = capacity;
      spare.rehash_bytes = rehash_bytes();
      return false;
    }
    begin_move(spare);
    return true;
  }

  // The next block is then half full. Enough entries are left for their removals to finish a
  // Rehash, so a Dict that is only ever emptied still gives its storage back. A small one has less
  // to give, and is likelier to fill again, so it waits longer.
  [[nodiscard]] bool is_sparse() const noexcept {
    constexpr std::size_t kKeptCapacity = 32;
    constexpr std::size_t kSmallCapacity = 4096;
    const std::size_t capacity = index_.capacity();
    return capacity > kKeptCapacity &&
           size() <= (capacity > kSmallCapacity ? capacity / 8 : capacity / 16);
  }

  // Without memory it does nothing, and the next removal tries again.
  [[gnu::noinline]] void shrink(const Object& dict) {
    if (rehash_ != nullptr) return advance(dict);
    Spare spare{.block = {}, .capacity = next_capacity(), .rehash_bytes = rehash_bytes()};
    spare.allocate(allocate_smaller_block);
    if (!spare.block) return;
    begin_move(spare);
    // The host may make no further call, and a removal must not leave the heap past its limit.
    if (rehash_ == nullptr || !is_past_heap_limit()) return;
    for (; rehash_ != nullptr; pause_point(LockUse::share)) advance(dict);
  }

  // For leaving the present block. 0 if that is small enough to be left at once.
  [[nodiscard]] std::size_t rehash_bytes() const noexcept {
    const std::size_t limit = HashIndex::limit_for(index_.capacity());
    return limit != index_.capacity() ? Rehash::bytes_for(limit) : 0;
  }

  void begin_move(Spare& spare) noexcept {
    const HashIndex index(spare.block->behind_slots(), spare.capacity);
    is_renumbering_ = last_serial_ > size() + kSpareSerials;
    if (spare.rehash_bytes == 0) {
      move_at_once(spare.block, index);
    } else {
      void* end = kKeysAreEdges ? index.end() : key_in(index, HashIndex::limit_for(spare.capacity));
      rehash_ = ::new (end)
          Rehash{.other = spare.block.release(), .index = index, .clearings = count_clearings()};
    }
  }

  void copy_slots(std::size_t entry, SlotBlock& to, std::size_t place) const noexcept {
    for (std::size_t i = 0; i != kWidth; ++i) {
      to.slots()[place * kWidth + i].store(block()->slots()[entry * kWidth + i].load(relaxed),
                                           relaxed);
    }
  }
  void pass_entry(std::size_t entry, SlotBlock& to, HashIndex& index, std::size_t place) noexcept {
    copy_slots(entry, to, place);
    if constexpr (!kKeysAreEdges) {
      std::construct_at(key_in(index, place), std::move(*key_in(index_, entry)));
      std::destroy_at(key_in(index_, entry));
    }
    index.add(place, index_.tag(entry),
              is_renumbering_ ? static_cast<HashIndex::Serial>(place + 1) : index_.serial(entry));
  }

  void use_index(const HashIndex& index, std::size_t entries) noexcept {
    index_ = index;
    erased_first_ = 0;
    if (!is_renumbering_) return;
    last_serial_ = static_cast<HashIndex::Serial>(entries);
    ++renumberings_;
  }

  // Leaves the erased entries behind. The old block holds every edge until the new one takes over.
  void move_at_once(OwnedBlock& other, HashIndex index) noexcept {
    index.clear_cells(0, index.cell_count());
    std::size_t kept = 0;
    for (std::size_t entry = 0; entry != count(); ++entry) {
      if (index_.tag(entry) != 0) pass_entry(entry, *other, index, kept++);
    }
    use_index(index, kept);
    replace_block(other, kept * kWidth);
  }

  // One step of the Rehash.
  void advance(const Object& dict) noexcept {
    Rehash& rehash = *rehash_;
    if (const std::size_t left = rehash.index.cell_count() - rehash.cleared_cells; left != 0) {
      const std::size_t cells = std::min(left, Rehash::kCellsInStep);
      rehash.index.clear_cells(rehash.cleared_cells, cells);
      rehash.cleared_cells += cells;
      return;
    }
    if (!rehash.has_taken_over) {
      if (rehash.passed != count()) pass_some(rehash);
      if (rehash.passed != count()) return;
      take_over(dict, rehash);
    }
    if (count() != index_.capacity() && discard_some_storage(rehash.other)) return;
    rehash_ = nullptr;
    retire_storage(rehash.other, LockUse::share);
  }

  // Only the last step has fewer than kEntriesInStep.
  void pass_some(Rehash& rehash) noexcept {
    const std::size_t first = rehash.passed;
    const std::size_t end = std::min(count(), first + Rehash::kEntriesInStep);
    for (std::size_t entry = first; entry != end; ++entry) rehash.index.prefetch(index_.tag(entry));
    Rehash::Step step{.kept = 0, .first = rehash.kept};
    for (std::size_t entry = first; entry != end; ++entry) {
      if (index_.tag(entry) == 0) continue;
      step.kept |= Rehash::bit_of(entry);
      pass_entry(entry, *rehash.other, rehash.index, rehash.kept++);
    }
    rehash.step_of(first) = step;
    rehash.passed = end;
  }

  void take_over(const Object& dict, Rehash& rehash) noexcept {
    if (may_have_been_cleared(header_of(&dict), rehash.clearings)) {
      // With no pause point, at which a sweep could clear more.
      for (std::size_t entry = 0; entry != count(); ++entry) {
        if (index_.tag(entry) != 0) copy_slots(entry, *rehash.other, rehash.place_of(entry));
      }
    }
    OwnedBlock other(rehash.other);
    use_index(rehash.index, rehash.kept);
    replace_block(other, rehash.kept * kWidth);
    rehash.other = other.release();
    rehash.passed = 0;
    rehash.has_taken_over = true;
  }

  void move_all(RemovedEntries& removed) noexcept {
    removed.index = std::exchange(index_, {});
    removed.rehash = std::exchange(rehash_, nullptr);
    size_.store(0, relaxed);
    erased_first_ = 0;
    remove_all(removed);
  }

  HashIndex index_;
  Rehash* rehash_ = nullptr;
  Atomic<std::size_t> size_;
  std::uint64_t version_ = 0;  // changes whenever the set of keys may have
  HashIndex::Serial last_serial_ = 0;
  std::uint32_t renumberings_ = 0;
  bool is_renumbering_ = false;           // in the latest move
  mutable std::size_t erased_first_ = 0;  // so many at least, which a new iterator can skip
  mutable std::size_t pins_ = 0;
  mutable Readers readers_;
};

}  // namespace ftgc::detail
