#pragma once

#include <ftgc/detail/hash_index.h>
#include <ftgc/detail/slot_array.h>
#include <ftgc/error.h>

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <new>
#include <optional>
#include <utility>

namespace ftgc::detail {

template <class Key>
inline constexpr bool kIsRef = false;
template <class T>
inline constexpr bool kIsRef<Ref<T>> = true;

// A Dict's entries, in order of insertion. One block holds the slots, the HashIndex, and the keys
// that are values; a key that is a Ref has the slot after its value's.
//
// All but `size` and `allocate` need the dictionary's critical section. That orders the slots'
// relaxed accesses: the only other reader is the concurrent scan, which trusts nothing it reads.
template <class Key>
class DictEntries : public SlotArray {
  static constexpr bool kKeysAreEdges = kIsRef<Key>;
  static constexpr std::size_t kWidth = kKeysAreEdges ? 2 : 1;

 public:
  // All the entries, which die with this. It must outlive the critical section.
  struct RemovedEntries : Removed {
    ~RemovedEntries() {
      if constexpr (!kKeysAreEdges) {
        for (std::size_t entry = 0; entry != used; ++entry) {
          if (index.tag(entry) != 0) std::destroy_at(key_in(index, entry));
        }
      }
    }
    HashIndex index;
  };

  DictEntries() noexcept = default;
  ~DictEntries() {
    RemovedEntries removed;
    move_all(removed);
  }

  // Relaxed: whoever acts on a size then takes the critical section.
  [[nodiscard]] std::size_t size() const noexcept { return size_.load(relaxed); }
  [[nodiscard]] Slot& value(std::size_t entry) const noexcept {
    return block()->slots()[entry * kWidth];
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
      return index_.find(tag,
                         [&](std::size_t entry) { return equal(*key_in(index_, entry), key); });
    }
  }

  // Calls visit(key, value's slot) for each entry.
  template <class Visitor>
  void for_each(Visitor visit) const {
    const Pin pin(*this);
    for (std::size_t entry = 0; entry != count(); ++entry) {
      if (index_.tag(entry) == 0) continue;
      if constexpr (kKeysAreEdges) {
        visit(edge_key(entry), value(entry));
      } else {
        visit(std::as_const(*key_in(index_, entry)), value(entry));
      }
    }
  }

  // A block for `size` entries and at least as many again.
  static OwnedBlock allocate(std::size_t size) {
    if (size > HashIndex::kMostEntries / 2) throw std::bad_array_new_length();
    const std::size_t capacity = std::bit_ceil(std::max<std::size_t>(4, 2 * size));
    constexpr std::size_t kKeyBytes = kKeysAreEdges ? 0 : sizeof(Key);
    return allocate_block(capacity * kWidth, capacity * (HashIndex::kBytesPerEntry + kKeyBytes));
  }

  // Adds a key that is absent, with no value, and returns its entry. If there is no room, it moves
  // into `spare`; and if that is too small, it leaves `key` alone and returns HashIndex::kNone.
  std::size_t add(HashIndex::Tag tag, Key& key, OwnedBlock& spare) {
    begin_change();
    if (count() == index_.capacity()) {
      if (!spare || spare->capacity / kWidth <= size()) return HashIndex::kNone;
      move_to(spare);
    }
    const std::size_t entry = count();
    if constexpr (kKeysAreEdges) {
      key_slot(entry).store(Access::take(key), relaxed);
    } else {
      std::construct_at(key_in(index_, entry), std::move(key));
    }
    index_.add(entry, tag);
    used_.store((entry + 1) * kWidth, relaxed);
    size_.store(size() + 1, relaxed);
    return entry;
  }

  // Returns the value. The key moves to `key`, to die after the critical section.
  Ref<Object> remove(std::size_t entry, std::optional<Key>& key) {
    begin_change();
    if constexpr (kKeysAreEdges) {
      key.emplace(take<typename Key::element_type>(key_slot(entry)));
    } else {
      key.emplace(std::move(*key_in(index_, entry)));
      std::destroy_at(key_in(index_, entry));
    }
    index_.erase(entry);
    size_.store(size() - 1, relaxed);
    return take<Object>(value(entry));
  }

  void clear(RemovedEntries& removed) {
    begin_change();
    move_all(removed);
  }

 private:
  // Held while host code has a reference to a key inside the block.
  class Pin {
   public:
    explicit Pin(const DictEntries& entries) noexcept : pins_(++entries.pins_) {}
    ~Pin() { --pins_; }
    Pin(const Pin&) = delete;
    Pin& operator=(const Pin&) = delete;

   private:
    std::size_t& pins_;
  };

  static Key* key_in(const HashIndex& index, std::size_t entry) noexcept {
    return static_cast<Key*>(index.end()) + entry;
  }
  template <class T>
  static Ref<T> take(Slot& slot) noexcept {
    Header* target = slot.load(relaxed);
    slot.store(nullptr, relaxed);
    return Access::adopt<T>(target);
  }

  // Erased entries too.
  [[nodiscard]] std::size_t count() const noexcept { return used() / kWidth; }
  [[nodiscard]] Slot& key_slot(std::size_t entry) const noexcept {
    return block()->slots()[entry * kWidth + 1];
  }
  [[nodiscard]] Key edge_key(std::size_t entry) const noexcept {
    return copy_of<typename Key::element_type>(key_slot(entry));
  }
  template <class Equal>
  [[nodiscard]] bool has_key(std::size_t entry, const Key& key, const Equal& equal) const {
    const Header* held = key_slot(entry).load(relaxed);
    if (held == Access::peek(key)) return true;
    return held != nullptr && key && equal(edge_key(entry), key);
  }

  void begin_change() {
    if (pins_ != 0) {
      throw Error(
          "ftgc: a Dict cannot gain or lose keys while one is being compared or copied. Unless the "
          "keys are Refs, that code must neither change the Dict nor wait");
    }
    ++version_;
  }

  // Leaves the erased entries behind. The old block holds every edge until the new one takes over.
  void move_to(OwnedBlock& other) noexcept {
    HashIndex index(other->behind_slots(), other->capacity / kWidth);
    std::size_t kept = 0;
    for (std::size_t entry = 0; entry != count(); ++entry) {
      if (index_.tag(entry) == 0) continue;
      other->slots()[kept * kWidth].store(value(entry).load(relaxed), relaxed);
      if constexpr (kKeysAreEdges) {
        other->slots()[kept * kWidth + 1].store(key_slot(entry).load(relaxed), relaxed);
      } else {
        std::construct_at(key_in(index, kept), std::move(*key_in(index_, entry)));
        std::destroy_at(key_in(index_, entry));
      }
      index.add(kept++, index_.tag(entry));
    }
    index_ = index;
    replace_block(other, kept * kWidth);
  }

  void move_all(RemovedEntries& removed) noexcept {
    removed.index = std::exchange(index_, {});
    size_.store(0, relaxed);
    remove_all(removed);
  }

  HashIndex index_;
  Atomic<std::size_t> size_;
  std::uint64_t version_ = 0;  // changes whenever the set of keys may have
  mutable std::size_t pins_ = 0;
};

}  // namespace ftgc::detail
