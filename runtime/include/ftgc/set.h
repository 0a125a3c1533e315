/// \file
/// A replacement for `std::unordered_set` as a member of an object.
#pragma once

#include <ftgc/detail/hash_table.h>

#include <functional>
#include <initializer_list>

namespace ftgc {

/// A member like `std::unordered_set`, which the collector can read while threads run.
///
/// It follows the rules for all \ref members "member containers". For a set of objects, make `Key`
/// a Field or a WeakRef, and list the set in ftgc::Edges.
///
/// It keeps its keys in the order of insertion. A reference or an iterator to a key stays valid
/// until that key is removed.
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
template <class Key, class Hash = std::hash<Key>, class Equal = std::equal_to<Key>>
class Set : public detail::HashTable<Key, Key, Hash, Equal> {
 public:
  using detail::HashTable<Key, Key, Hash, Equal>::HashTable;
  /// Replaces all the keys.
  Set& operator=(std::initializer_list<Key> keys) {
    return *this = Set(keys, 0, this->hash_function(), this->key_eq());
  }
};

/// \cond
template <class Key, class Hash, class Equal>
inline constexpr bool detail::kIsWrapper<Set<Key, Hash, Equal>> = true;
/// \endcond

}  // namespace ftgc
