/// \file
/// A hash table that threads can share.
#pragma once

#include <ftgc/detail/dict_entries.h>
#include <ftgc/edges.h>
#include <ftgc/locks.h>

#include <cstddef>
#include <functional>
#include <iterator>
#include <optional>
#include <type_traits>
#include <utility>
#include <vector>

namespace ftgc {

/// A hash table from keys to references that any threads may use at once.
///
/// It is an object, so make it with `ftgc::make<ftgc::Dict<Key, T>>()`. It follows the rules for
/// all \ref collections "shared containers". It holds up to 2<sup>31</sup> keys, in the order of
/// insertion.
///
/// ### Keys
///
/// A key may be a `Ref<K>`. Such keys are edges, and match by identity unless you give a `Hash` and
/// an `Equal`. Those two may then run any code. If that changes the keys, the search starts again.
///
/// A key may also be a value, such as an integer or a `std::string`. Then these rules apply:
///
/// - Its move constructor must not throw, and it may be aligned to at most 16 bytes.
/// - The collector does not look into it, so a cycle through a Ref inside it leaks.
/// - Memory that it owns, such as a long string's, is not counted in the heap.
/// - `Equal` and the key's constructors may read the Dict, but must not change it or wait. Adding
///   or removing a key from there throws Error.
///
/// `std::hash` has no secret seed. If keys come from untrusted input, give the Dict a `Hash` that
/// has one.
///
/// ### Locking
///
/// Every change takes the dictionary's lock. get(), try_get() and contains() take it only while
/// another thread has it, or in order to call `Equal`. They need no such call to find the same Ref.
/// With the default `Equal`, they also need none for a `std::string`, an integer, a pointer, or a
/// plain struct with no padding.
///
/// ### Storage
///
/// A Dict that falls to an eighth full shrinks to half full. One with room for at most 4,096
/// entries waits until it is a sixteenth full, and it may keep room for 32. A large Dict grows or
/// shrinks by a small step at each insertion and removal.
/// \ingroup collections
template <class Key, class T = Object, class Hash = std::hash<Key>,
          class Equal = std::equal_to<Key>>
class Dict final : public Object {
  static_assert(!detail::Edge<Key>, "ftgc: to use an object as a Dict's key, make Key a Ref");
  static_assert(std::is_same_v<Key, std::remove_cvref_t<Key>>,
                "ftgc: a Dict's key type cannot be const or a reference");
  static_assert(std::is_nothrow_move_constructible_v<Key>,
                "ftgc: a Dict's key needs a move constructor that does not throw");
  static_assert(alignof(Key) <= detail::kBlockAlignment,
                "ftgc: a Dict's key may be aligned to at most 16 bytes");

  using Entries = detail::DictEntries<Key>;
  Entries entries_;

 public:
  /// The values, and keys that are references, are edges.
  using Edges = ftgc::Edges<&Dict::entries_>;

  /// A key and its value, which may be an empty Ref.
  using value_type = std::pair<Key, Ref<T>>;

  /// A forward iterator that no change to the Dict invalidates.
  ///
  /// It holds a copy of one entry, and moves on to the entry that was added next. It meets each
  /// entry that stays in the Dict exactly once. It also meets those that are added meanwhile.
  class iterator {
   public:
    ///@{

    /// As on any iterator. An entry is read as a copy.
    using iterator_category = std::forward_iterator_tag;
    using difference_type = std::ptrdiff_t;
    using value_type = Dict::value_type;
    using reference = const value_type;  // a copy, to which `auto&` can bind
    using pointer = const value_type*;
    ///@}

    /// Makes the iterator that is past the end.
    iterator() noexcept = default;

    ///@{

    /// Gives the entry that it copied when it last moved.
    // NOLINTBEGIN(*-const-return-type,*-unchecked-optional-access): as on any iterator
    reference operator*() const { return *entry_; }
    pointer operator->() const noexcept { return &*entry_; }
    // NOLINTEND(*-const-return-type,*-unchecked-optional-access)
    ///@}

    ///@{

    /// Moves to the next entry. It takes the dictionary's lock for that.
    iterator& operator++() {
      entry_.reset();
      const CriticalSection section(*dict_);
      const auto copy = [this](const Key& key, const detail::Slot& value) {
        entry_.emplace(key, detail::copy_of<T>(value));
      };
      if (!dict_->entries_.visit_next(position_, copy)) position_ = {};
      return *this;
    }
    iterator operator++(int) {
      iterator before = *this;
      ++*this;
      return before;
    }
    ///@}

    /// Two are equal if they are at the same entry, or are both past the end.
    friend bool operator==(const iterator& left, const iterator& right) noexcept {
      return left.position_.serial == right.position_.serial;
    }

   private:
    friend Dict;
    explicit iterator(const Dict& dict) : dict_(&dict) { ++*this; }

    const Dict* dict_ = nullptr;
    typename Entries::Position position_;
    std::optional<value_type> entry_;
  };
  /// The same as `iterator`, which cannot change an entry.
  using const_iterator = iterator;

  /// Makes an empty dictionary.
  Dict() = default;
  /// Makes an empty dictionary that uses these function objects.
  explicit Dict(Hash hash, Equal equal = {}) : hash_(std::move(hash)), equal_(std::move(equal)) {}

  /// Returns the number of keys.
  [[nodiscard]] std::size_t size() const noexcept {
    detail::implied_safepoint();
    return entries_.size();
  }
  /// Says whether it has no keys.
  [[nodiscard]] bool empty() const noexcept { return size() == 0; }
  /// Says whether the key is present.
  [[nodiscard]] bool contains(const Key& key) const { return try_get(key).has_value(); }
  /// Returns the key's value, or an empty Ref if the key is absent.
  [[nodiscard]] Ref<T> get(const Key& key) const { return try_get(key).value_or(nullptr); }
  /// Returns the key's value, or nothing if the key is absent. Use it where a value may be an empty
  /// Ref.
  [[nodiscard]] std::optional<Ref<T>> try_get(const Key& key) const {
    const Tag tag = tag_of(key);
    detail::implied_safepoint();
    if (std::optional<detail::Header*> found;
        entries_.template try_read<Equal>(*this, tag, key, found)) [[likely]] {
      if (!found) return std::nullopt;
      return detail::Access::adopt<T>(*found);
    }
    const CriticalSection section(*this);
    const std::size_t entry = entries_.find(tag, key, equal_);
    if (entry == kNone) return std::nullopt;
    return detail::copy_of<T>(entries_.value(entry));
  }
  /// Returns an iterator at the oldest key. The dictionary may change while you iterate.
  [[nodiscard]] iterator begin() const { return iterator(*this); }
  /// Returns the iterator that is past the last entry.
  [[nodiscard]] iterator end() const noexcept { return {}; }
  /// Returns all the entries as they were at one moment, oldest key first.
  [[nodiscard]] std::vector<std::pair<Key, Ref<T>>> snapshot() const {
    std::vector<std::pair<Key, Ref<T>>> copy;
    try {
      const CriticalSection section(*this);
      copy.reserve(entries_.size());
      entries_.for_each([&copy](const Key& key, const detail::Slot& value) {
        copy.emplace_back(key, detail::copy_of<T>(value));
      });
    } catch (...) {
      detail::in_steps(copy.size(), detail::LockUse::share, [&](std::size_t i, std::size_t end) {
        for (; i != end; ++i) copy.pop_back();
      });
      throw;
    }
    return copy;
  }

  /// Stores `value` under `key`. Returns the value that the key had, or an empty Ref.
  Ref<T> set(Key key, Ref<T> value) {
    return with_entry(key, [&](std::size_t entry, bool /*added*/) {
      return detail::Access::adopt<T>(entries_.exchange_value(entry, detail::Access::take(value)));
    });
  }
  /// Stores `value` only if the key is absent. Returns the value that the key then has.
  Ref<T> get_or_insert(Key key, Ref<T> value) {
    return with_entry(key, [&](std::size_t entry, bool added) {
      if (added) entries_.exchange_value(entry, detail::Access::take(value));
      return detail::copy_of<T>(entries_.value(entry));
    });
  }

  /// Removes the key and returns its value, or returns nothing if it was absent.
  std::optional<Ref<T>> try_pop(const Key& key) {
    const Tag tag = tag_of(key);
    std::optional<Key> removed;
    const CriticalSection section(*this);
    const std::size_t entry = entries_.find(tag, key, equal_);
    if (entry == kNone) return std::nullopt;
    return detail::retype<T>(entries_.remove(*this, entry, removed));
  }
  /// Removes the key, and says whether it was present.
  bool erase(const Key& key) { return try_pop(key).has_value(); }
  /// Removes all entries, and gives back all the storage.
  void clear() {
    typename Entries::RemovedEntries removed;
    const CriticalSection section(*this);
    entries_.clear(removed);
  }

 private:
  using Tag = detail::HashIndex::Tag;
  static constexpr std::size_t kNone = detail::HashIndex::kNone;

  [[nodiscard]] Tag tag_of(const Key& key) const { return detail::HashIndex::tag_of(hash_(key)); }

  // Finds or adds the key, and calls use(entry, added) in the same critical section.
  template <class Use>
  Ref<T> with_entry(Key& key, Use use) {
    const Tag tag = tag_of(key);
    // Other threads, and finalizers, may change the entries while a new block is allocated.
    for (typename Entries::Spare spare;; spare.allocate()) {
      const CriticalSection section(*this);
      const std::size_t found = entries_.find(tag, key, equal_);
      if (found != kNone) return use(found, false);
      const std::size_t added = entries_.add(*this, tag, key, spare);
      if (added != kNone) return use(added, true);
    }
  }

  [[no_unique_address]] Hash hash_;
  [[no_unique_address]] Equal equal_;
};

}  // namespace ftgc
