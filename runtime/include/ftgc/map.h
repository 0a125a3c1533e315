/// \file
/// A replacement for `std::unordered_map` as a member of an object.
#pragma once

#include <ftgc/detail/hash_table.h>
#include <ftgc/error.h>

#include <functional>
#include <initializer_list>
#include <tuple>
#include <utility>

namespace ftgc {

/// A member like `std::unordered_map`, which the collector can read while threads run.
///
/// It follows the rules for all \ref members "member containers". Both keys and values may have
/// edges. If either has, list it in ftgc::Edges.
///
/// It keeps its entries in the order of insertion. A reference or an iterator to an entry stays
/// valid until that entry is removed.
///
/// ### More members
///
/// Map and Set also have these, which work as on the standard unordered containers.
///
/// | purpose | members |
/// | --- | --- |
/// | construction | empty, with a capacity, from iterators or a list, by copy and by move |
/// | size | `size`, `empty`, `max_size` |
/// | iterators | `begin`, `end`, `cbegin`, `cend` |
/// | lookup | `find`, `contains`, `count`, `equal_range` |
/// | changes | `insert`, `emplace`, `emplace_hint`, `erase`, `extract`, `merge`, `swap`, `clear` |
/// | storage | `reserve`, `rehash`, `bucket_count`, `load_factor`, `max_load_factor` |
/// | function objects | `hash_function`, `key_eq` |
/// | free functions, called without `std::` | `erase_if`, `swap`, `==` |
/// | types | `key_type`, `value_type`, `iterator`, `node_type` and the other usual ones |
///
/// A lookup takes other types of key if `Hash` and `Equal` are transparent. There are no calls for
/// single buckets. Hints are ignored, and `max_load_factor` is fixed. `clear` gives back all the
/// storage, and `rehash(0)` gives back what it can. A node from `extract` keeps its targets alive
/// as a Ref does.
/// \ingroup members
template <class Key, class Value, class Hash = std::hash<Key>, class Equal = std::equal_to<Key>>
class Map : public detail::HashTable<Key, std::pair<const Key, Value>, Hash, Equal> {
  using Base = detail::HashTable<Key, std::pair<const Key, Value>, Hash, Equal>;

 public:
  /// The type of the values.
  using mapped_type = Value;
  using typename Base::const_iterator;
  using typename Base::iterator;

  using Base::Base;
  /// Replaces all the entries.
  Map& operator=(std::initializer_list<typename Base::value_type> values) {
    return *this = Map(values, 0, this->hash_function(), this->key_eq());
  }

  ///@{

  /// Returns the key's value. If the key is absent, it first adds a value-initialised one.
  Value& operator[](const Key& key) { return try_emplace(key).first->second; }
  Value& operator[](Key&& key) { return try_emplace(std::move(key)).first->second; }
  ///@}

  ///@{

  /// Returns the key's value.
  /// \throws Error if the key is absent.
  Value& at(const Key& key) { return const_cast<Value&>(std::as_const(*this).at(key)); }
  [[nodiscard]] const Value& at(const Key& key) const {
    const const_iterator found = this->find(key);
    if (found == this->end()) throw Error("ftgc: Map::at: the key is absent");
    return found->second;
  }
  ///@}

  /// \name Insertion
  ///@{

  /// As on `std::unordered_map`. A hint is ignored.
  template <class... Args>
  std::pair<iterator, bool> try_emplace(const Key& key, Args&&... args) {
    return this->add_if_absent(key, std::piecewise_construct, std::forward_as_tuple(key),
                               std::forward_as_tuple(std::forward<Args>(args)...));
  }
  template <class... Args>
  std::pair<iterator, bool> try_emplace(Key&& key, Args&&... args) {
    // NOLINTNEXTLINE(bugprone-use-after-move): the tuple holds only a reference
    return this->add_if_absent(key, std::piecewise_construct, std::forward_as_tuple(std::move(key)),
                               std::forward_as_tuple(std::forward<Args>(args)...));
  }
  template <class Other>
  std::pair<iterator, bool> insert_or_assign(const Key& key, Other&& value) {
    return assign(key, std::forward<Other>(value));
  }
  template <class Other>
  std::pair<iterator, bool> insert_or_assign(Key&& key, Other&& value) {
    return assign(std::move(key), std::forward<Other>(value));
  }
  template <class Other, class... Args>
  iterator try_emplace(const_iterator /*hint*/, Other&& key, Args&&... args) {
    return try_emplace(std::forward<Other>(key), std::forward<Args>(args)...).first;
  }
  template <class Other>
  iterator insert_or_assign(const_iterator /*hint*/, Key key, Other&& value) {
    return assign(std::move(key), std::forward<Other>(value)).first;
  }
  ///@}

 private:
  template <class Same, class Other>
  std::pair<iterator, bool> assign(Same&& key, Other&& value) {
    const iterator found = this->find(key);
    if (found == this->end())
      return try_emplace(std::forward<Same>(key), std::forward<Other>(value));
    found->second = std::forward<Other>(value);
    return {found, false};
  }
};

/// \cond
template <class Key, class Value, class Hash, class Equal>
inline constexpr bool detail::kIsWrapper<Map<Key, Value, Hash, Equal>> = true;
/// \endcond

}  // namespace ftgc
