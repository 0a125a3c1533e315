#pragma once

#include <ftgc/detail/hash_table.h>
#include <ftgc/error.h>

#include <functional>
#include <initializer_list>
#include <tuple>
#include <utility>

namespace ftgc {

// A member like std::unordered_map, under the rules of Vector. Keys and values may both have edges.
// It keeps its entries in order of insertion, and only an entry's own removal ends references and
// iterators to it. It has no calls for single buckets.
template <class Key, class Value, class Hash = std::hash<Key>, class Equal = std::equal_to<Key>>
class Map : public detail::HashTable<Key, std::pair<const Key, Value>, Hash, Equal> {
  using Base = detail::HashTable<Key, std::pair<const Key, Value>, Hash, Equal>;

 public:
  using mapped_type = Value;
  using typename Base::const_iterator;
  using typename Base::iterator;

  using Base::Base;
  Map& operator=(std::initializer_list<typename Base::value_type> values) {
    return *this = Map(values, 0, this->hash_function(), this->key_eq());
  }

  Value& operator[](const Key& key) { return try_emplace(key).first->second; }
  Value& operator[](Key&& key) { return try_emplace(std::move(key)).first->second; }
  // Throws Error, which is a std::out_of_range, if the key is absent.
  Value& at(const Key& key) { return const_cast<Value&>(std::as_const(*this).at(key)); }
  [[nodiscard]] const Value& at(const Key& key) const {
    const const_iterator found = this->find(key);
    if (found == this->end()) throw Error("ftgc: Map::at: the key is absent");
    return found->second;
  }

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
  // Hints are ignored.
  template <class Other, class... Args>
  iterator try_emplace(const_iterator /*hint*/, Other&& key, Args&&... args) {
    return try_emplace(std::forward<Other>(key), std::forward<Args>(args)...).first;
  }
  template <class Other>
  iterator insert_or_assign(const_iterator /*hint*/, Key key, Other&& value) {
    return assign(std::move(key), std::forward<Other>(value)).first;
  }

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

template <class Key, class Value, class Hash, class Equal>
inline constexpr bool detail::kIsWrapper<Map<Key, Value, Hash, Equal>> = true;

}  // namespace ftgc
