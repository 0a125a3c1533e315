#pragma once

#include <ftgc/detail/hash_table.h>

#include <functional>
#include <initializer_list>

namespace ftgc {

// A member like std::unordered_set, under the rules of Map. For a set of objects, Key is a Field or
// a WeakRef.
template <class Key, class Hash = std::hash<Key>, class Equal = std::equal_to<Key>>
class Set : public detail::HashTable<Key, Key, Hash, Equal> {
 public:
  using detail::HashTable<Key, Key, Hash, Equal>::HashTable;
  Set& operator=(std::initializer_list<Key> keys) {
    return *this = Set(keys, 0, this->hash_function(), this->key_eq());
  }
};

template <class Key, class Hash, class Equal>
inline constexpr bool detail::kIsWrapper<Set<Key, Hash, Equal>> = true;

}  // namespace ftgc
