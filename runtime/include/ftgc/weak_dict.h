/// \file
/// Hash tables that do not keep their keys, or their values, alive.
#pragma once

#include <ftgc/detail/weak_dict_entry.h>
#include <ftgc/threads.h>

#include <cstddef>
#include <functional>
#include <type_traits>
#include <utility>
#include <vector>

namespace ftgc {

/// A hash table whose entries go when their values die. It suits caches and interning.
///
/// Keys are as in a Dict, but `Hash` and `Equal` may run any code. A key is compared only while its
/// value is alive, so it may point into the value, as a `std::string_view` does. A key that is a
/// Ref may refer to its value.
///
/// A lookup that meets a value whose finalizer is running removes the entry, even if the finalizer
/// then keeps the value alive.
///
/// ### Rules for both weak dictionaries
///
/// Make one with make(). Any threads may use it at once, and each call but `snapshot` and `clear`
/// is atomic. Any call may be a \ref safepoints "safepoint", and one that adds an entry allocates.
/// A call that throws changes nothing.
///
/// An entry goes when a WeakRef to its object would be cleared, and what the entry held is dropped
/// at once. A dictionary that falls below a quarter full shrinks to a quarter full, but may keep
/// room for 128 entries.
///
/// Both also have `size()`, `empty()` and `clear()`. Other threads may see a dictionary half
/// cleared.
/// \ingroup collections
template <class Key, class T = Object, class Hash = std::hash<Key>,
          class Equal = std::equal_to<Key>>
class WeakValueDict final : public detail::WeakDict {
  static_assert(!detail::Edge<Key>,
                "ftgc: to use an object as a WeakValueDict's key, make Key a Ref");
  static_assert(std::is_same_v<Key, std::remove_cvref_t<Key>>,
                "ftgc: a WeakValueDict's key type cannot be const or a reference");
  using Entry = detail::WeakDictEntry<Key>;

 public:
  /// Makes an empty dictionary.
  WeakValueDict() : WeakDict(detail::HeldByEdge<Key>) { check_types(); }
  /// Makes an empty dictionary that uses these function objects.
  explicit WeakValueDict(Hash hash, Equal equal = {})
      : WeakDict(detail::HeldByEdge<Key>), hash_(std::move(hash)), equal_(std::move(equal)) {
    check_types();
  }

  /// Says whether the key is present.
  [[nodiscard]] bool contains(const Key& key) const { return static_cast<bool>(get(key)); }
  /// Returns the key's value, or an empty Ref if the key is absent.
  [[nodiscard]] Ref<T> get(const Key& key) const {
    detail::implied_safepoint();
    const Probe probe{*this, key};
    return value_of(entries_.find(probe.query(hash_(key))));
  }
  /// Returns the entries, in no order. Those that other threads add or remove meanwhile may or may
  /// not be there.
  [[nodiscard]] std::vector<std::pair<Key, Ref<T>>> snapshot() const {
    return copy_entries<std::pair<Key, Ref<T>>>([](Found& found) {
      Key key = Entry::held_by(found.entry());
      return std::pair<Key, Ref<T>>(std::move(key), value_of(std::move(found)));
    });
  }

  /// Goes through a snapshot, whose entries stay alive for as long as the iterator lasts.
  using iterator = detail::SnapshotIterator<std::pair<Key, Ref<T>>>;
  /// Takes a snapshot, and returns an iterator at its first entry.
  [[nodiscard]] iterator begin() const { return iterator(snapshot()); }
  /// Returns the iterator that is past the last entry.
  [[nodiscard]] iterator end() const noexcept { return {}; }

  /// Stores `value` under `key`. Returns the value that the key had, or an empty Ref.
  /// \throws Error if `value` is empty.
  // NOLINTNEXTLINE(performance-unnecessary-value-param): a finalizer may overwrite the caller's
  Ref<T> set(Key key, Ref<T> value) {
    if (!value) detail::throw_no_weak_target("WeakValueDict::set", "value");
    return put(hash_(key), key, value, /*keep_old=*/false);
  }
  /// Stores `value` only if the key is absent. Returns the value that the key then has.
  /// \throws Error if `value` is empty.
  Ref<T> get_or_insert(Key key, Ref<T> value) {
    if (!value) detail::throw_no_weak_target("WeakValueDict::get_or_insert", "value");
    Ref<T> old = put(hash_(key), key, value, /*keep_old=*/true);
    return old ? std::move(old) : std::move(value);
  }
  /// Removes the key, and says whether it was present.
  bool erase(const Key& key) {
    detail::implied_safepoint();
    const Probe probe{*this, key};
    return static_cast<bool>(entries_.remove(probe.query(hash_(key))));
  }

 private:
  struct Probe {
    [[nodiscard]] Query query(std::size_t hash) const noexcept {
      return {.hash = hash, .matches = matches, .context = this};
    }
    static bool matches(const void* context, detail::Header* entry) {
      const Probe& probe = *static_cast<const Probe*>(context);
      return probe.dict.equal_(Entry::held_by(entry), probe.key);
    }
    const WeakValueDict& dict;
    const Key& key;
  };

  static void check_types() noexcept {
    static_assert(detail::may_be_object<T>(),
                  "ftgc: a WeakValueDict's values are objects: for values that are Ref<T>, write "
                  "WeakValueDict<Key, T>, with T derived from ftgc::Object");
  }
  static Ref<T> value_of(Found&& found) noexcept {
    return detail::Access::adopt<T>(found.take_target());
  }
  Ref<T> put(std::size_t hash, Key& key, const Ref<T>& value, bool keep_old) {
    const Ref<Entry> entry = make<Entry>(*this, hash, std::move(key));
    const Key& held = Entry::held_by(detail::Access::peek(entry));
    const Probe probe{*this, held};
    return value_of(entries_.put(probe.query(hash), detail::Access::peek(entry),
                                 detail::Access::peek(value), keep_old));
  }

  [[no_unique_address]] Hash hash_;
  [[no_unique_address]] Equal equal_;
};

/// A hash table whose entries go when their keys die. It suits data that is kept on the side of
/// objects.
///
/// Keys are `Ref<K>`, and match by identity. The type `Value` below is `Ref<V>`, or is `V` itself
/// if that is a TaggedRef.
///
/// An entry keeps its value alive only while both its key and the dictionary are alive in some
/// other way. Such an entry is called an *ephemeron*. So a value may refer to its key or to the
/// dictionary. One collection clears a whole chain in which each value holds the next key.
///
/// An untracked Tuple would hide a value's reference to its key. So while a weak dictionary whose
/// entries hold references exists, collections untrack no tuples, and track again those that they
/// have untracked.
///
/// The rules that WeakValueDict gives for both weak dictionaries apply. It also has `size()`,
/// `empty()` and `clear()`.
/// \ingroup collections
template <class K = Object, class V = Object>
class WeakKeyDict final : public detail::WeakDict {
  using Value = typename detail::HandleTo<V>::Type;
  using Entry = detail::WeakDictEntry<Value>;

 public:
  /// Makes an empty dictionary.
  WeakKeyDict() : WeakDict(/*entries_have_edges=*/true) {
    static_assert(detail::may_be_object<K>(),
                  "ftgc: a WeakKeyDict's keys are objects: for keys that are Ref<K>, write "
                  "WeakKeyDict<K, V>, with K derived from ftgc::Object");
    static_assert(std::is_same_v<Value, V> || detail::may_be_object<V>(),
                  "ftgc: a WeakKeyDict's values are objects or TaggedRefs: for values that are "
                  "Ref<V>, write WeakKeyDict<K, V>. Put plain data in a type derived from "
                  "ftgc::Object");
  }

  /// Says whether the key is present.
  [[nodiscard]] bool contains(const Ref<K>& key) const { return static_cast<bool>(find(key)); }
  /// Returns the key's value. If the key is absent, it returns an empty Ref, or nil for a tagged
  /// value.
  [[nodiscard]] Value get(const Ref<K>& key) const { return value_of(find(key)); }
  /// Returns the entries, in no order. Those that other threads add or remove meanwhile may or may
  /// not be there.
  [[nodiscard]] std::vector<std::pair<Ref<K>, Value>> snapshot() const {
    return copy_entries<std::pair<Ref<K>, Value>>([](Found& found) {
      return std::pair(detail::Access::adopt<K>(found.take_target()), value_of(found));
    });
  }

  /// Goes through a snapshot, whose entries stay alive for as long as the iterator lasts.
  using iterator = detail::SnapshotIterator<std::pair<Ref<K>, Value>>;
  /// Takes a snapshot, and returns an iterator at its first entry.
  [[nodiscard]] iterator begin() const { return iterator(snapshot()); }
  /// Returns the iterator that is past the last entry.
  [[nodiscard]] iterator end() const noexcept { return {}; }

  /// Stores `value` under `key`. Returns what get() would have returned before.
  /// \throws Error if `key` is empty.
  // NOLINTNEXTLINE(performance-unnecessary-value-param): a finalizer may overwrite the caller's
  Value set(Ref<K> key, Value value) {
    if (!key) detail::throw_no_weak_target("WeakKeyDict::set", "key");
    return value_of(put(key, std::move(value), /*keep_old=*/false));
  }
  /// Stores `value` only if the key is absent. Returns the value that the key then has.
  /// \throws Error if `key` is empty.
  // NOLINTNEXTLINE(performance-unnecessary-value-param): the same
  Value get_or_insert(Ref<K> key, Value value) {
    if (!key) detail::throw_no_weak_target("WeakKeyDict::get_or_insert", "key");
    const Found old = put(key, value, /*keep_old=*/true);
    return old ? value_of(old) : std::move(value);
  }
  /// Removes the key, and says whether it was present.
  bool erase(const Ref<K>& key) {
    detail::implied_safepoint();
    return key && entries_.remove(query_for(key));
  }

 private:
  static Query query_for(const Ref<K>& key) noexcept {
    return {.hash = std::hash<Ref<K>>()(key), .target = detail::Access::peek(key)};
  }
  static Value value_of(const Found& found) noexcept {
    return found ? Entry::held_by(found.entry()) : Value();
  }
  [[nodiscard]] Found find(const Ref<K>& key) const {
    detail::implied_safepoint();
    return key ? entries_.find(query_for(key)) : Found();
  }
  Found put(const Ref<K>& key, Value value, bool keep_old) {
    const Query query = query_for(key);
    const Ref<Entry> entry = make<Entry>(*this, query.hash, std::move(value));
    return entries_.put(query, detail::Access::peek(entry), detail::Access::peek(key), keep_old);
  }
};

}  // namespace ftgc
