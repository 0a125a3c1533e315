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

// A hash table from keys to references, in order of insertion. Make it with
// ftgc::make<Dict<Key, T>>().
//
// A key is a value, such as an integer or a std::string, or a Ref. Ref keys are edges, and match by
// identity unless Hash and Equal say otherwise; those two may then run any code. For other keys,
// Equal and the key's constructors must neither change the Dict nor wait.
//
// Any threads may use it at once, and each call is atomic. To make several calls atomic, hold its
// CriticalSection. A call that throws changes nothing. Any call may be a safepoint.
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
  using Edges = ftgc::Edges<&Dict::entries_>;

  using value_type = std::pair<Key, Ref<T>>;

  // It holds a copy of one entry, and moves on to whichever was added next. So no change
  // invalidates it: it meets each entry that stays just once, and those that are added meanwhile
  // too.
  class iterator {
   public:
    using iterator_category = std::forward_iterator_tag;
    using difference_type = std::ptrdiff_t;
    using value_type = Dict::value_type;
    using reference = const value_type;  // a copy, to which `auto&` can bind
    using pointer = const value_type*;

    iterator() noexcept = default;
    // NOLINTBEGIN(*-const-return-type,*-unchecked-optional-access): as on any iterator
    reference operator*() const { return *entry_; }
    pointer operator->() const noexcept { return &*entry_; }
    // NOLINTEND(*-const-return-type,*-unchecked-optional-access)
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
  using const_iterator = iterator;

  Dict() = default;
  explicit Dict(Hash hash, Equal equal = {}) : hash_(std::move(hash)), equal_(std::move(equal)) {}

  [[nodiscard]] std::size_t size() const noexcept {
    detail::implied_safepoint();
    return entries_.size();
  }
  [[nodiscard]] bool empty() const noexcept { return size() == 0; }
  // These three take no lock, unless they meet a change or a CriticalSection, or must call Equal.
  [[nodiscard]] bool contains(const Key& key) const { return try_get(key).has_value(); }
  // An empty Ref if the key is absent.
  [[nodiscard]] Ref<T> get(const Key& key) const { return try_get(key).value_or(nullptr); }
  // Nothing if the key is absent, which tells that from a value that is an empty Ref.
  [[nodiscard]] std::optional<Ref<T>> try_get(const Key& key) const {
    const Tag tag = tag_of(key);
    detail::implied_safepoint();
    if (std::optional<Ref<T>> found; entries_.template try_read<Equal>(*this, tag, key, found))
        [[likely]] {
      return found;
    }
    const CriticalSection section(*this);
    const std::size_t entry = entries_.find(tag, key, equal_);
    if (entry == kNone) return std::nullopt;
    return detail::copy_of<T>(entries_.value(entry));
  }
  [[nodiscard]] iterator begin() const { return iterator(*this); }
  [[nodiscard]] iterator end() const noexcept { return {}; }
  // All the entries as they were at one moment, oldest key first.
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

  // Returns the value that the key had, or an empty Ref.
  Ref<T> set(Key key, Ref<T> value) {
    return with_entry(key, [&](std::size_t entry, bool /*added*/) {
      return detail::Access::adopt<T>(entries_.exchange_value(entry, detail::Access::take(value)));
    });
  }
  // Stores `value` only if the key is absent. Returns the value that the key then has.
  Ref<T> get_or_insert(Key key, Ref<T> value) {
    return with_entry(key, [&](std::size_t entry, bool added) {
      if (added) entries_.exchange_value(entry, detail::Access::take(value));
      return detail::copy_of<T>(entries_.value(entry));
    });
  }

  // Removes the key and returns its value, or nothing if it was absent. The storage shrinks once
  // it is mostly unused.
  std::optional<Ref<T>> try_pop(const Key& key) {
    const Tag tag = tag_of(key);
    std::optional<Key> removed;
    const CriticalSection section(*this);
    const std::size_t entry = entries_.find(tag, key, equal_);
    if (entry == kNone) return std::nullopt;
    return detail::retype<T>(entries_.remove(*this, entry, removed));
  }
  // Says whether the key was present.
  bool erase(const Key& key) { return try_pop(key).has_value(); }
  // Also gives up all the storage.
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
