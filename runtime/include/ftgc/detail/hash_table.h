// What Map and Set do alike. A Set's `Value` is its key.
#pragma once

#include <ftgc/detail/hash_nodes.h>

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <initializer_list>
#include <iterator>
#include <type_traits>
#include <utility>

namespace ftgc::detail {

// What `extract` gives. It holds its entry as a Ref would, from outside.
template <class Key, class Value>
class NodeHandle {
 public:
  using value_type = Value;

  NodeHandle() noexcept = default;
  [[nodiscard]] bool empty() const noexcept { return !node_; }
  explicit operator bool() const noexcept { return !empty(); }
  [[nodiscard]] Value& value() const noexcept { return node_.get()->part_; }
  [[nodiscard]] Key& key() const noexcept { return const_cast<Key&>(value().first); }
  [[nodiscard]] auto& mapped() const noexcept { return value().second; }
  void swap(NodeHandle& other) noexcept { std::swap(node_, other.node_); }

 private:
  template <class, class, class, class>
  friend class HashTable;
  explicit NodeHandle(Box<HashNode<Value>> node) noexcept : node_(std::move(node)) {}

  Box<HashNode<Value>> node_;
};

template <class Key, class Value, class Hash, class Equal>
class HashTable {
  static constexpr bool kIsSet = std::is_same_v<Key, Value>;
  template <class Other>
  static constexpr bool kIsTransparent = requires {
    typename Hash::is_transparent;
    typename Equal::is_transparent;
  };

 public:
  using key_type = Key;
  using value_type = Value;
  using size_type = std::size_t;
  using difference_type = std::ptrdiff_t;
  using hasher = Hash;
  using key_equal = Equal;
  using reference = Value&;
  using const_reference = const Value&;
  using pointer = Value*;
  using const_pointer = const Value*;
  using const_iterator = HashIterator<Value, const Value>;
  using iterator = std::conditional_t<kIsSet, const_iterator, HashIterator<Value, Value>>;
  using node_type = NodeHandle<Key, Value>;
  struct insert_return_type {
    iterator position;
    bool inserted = false;
    node_type node;
  };

  HashTable() noexcept {
    static_assert(std::is_default_constructible_v<Hash>,
                  "ftgc: the key has no std::hash: specialise that, or give the container a Hash");
  }
  explicit HashTable(std::size_t count, const Hash& hash = Hash(), const Equal& equal = Equal())
      : hash_(hash), equal_(equal) {
    reserve(count);
  }
  template <std::input_iterator Input>
  HashTable(Input first, Input last, std::size_t count = 0, const Hash& hash = Hash(),
            const Equal& equal = Equal())
      : HashTable(count, hash, equal) {
    insert(first, last);
  }
  HashTable(std::initializer_list<Value> values, std::size_t count = 0, const Hash& hash = Hash(),
            const Equal& equal = Equal())
      : HashTable(values.begin(), values.end(), count, hash, equal) {}
  HashTable(const HashTable& other) : hash_(other.hash_), equal_(other.equal_) {
    const NoCollect since_a_finalizer_could_change_the_other;
    if (!other.empty()) part_.rebuild(other.size());
    for (const Node* node = other.part_.first(); node != nullptr; node = node->next) {
      part_.add(other.part_.tag_of(*node), Owned(std::in_place, node->part_));
    }
    note_copied(part_);
  }
  HashTable(HashTable&& other) noexcept
      : part_(std::move(other.part_)), hash_(other.hash_), equal_(other.equal_) {}
  ~HashTable() = default;

  HashTable& operator=(const HashTable& other) {  // NOLINT(*-self-assign*): copies first
    return *this = HashTable(other);
  }
  HashTable& operator=(HashTable&& other) noexcept {
    HashTable(std::move(other)).swap(*this);
    return *this;
  }
  void swap(HashTable& other) noexcept {
    part_.swap(other.part_);
    std::swap(hash_, other.hash_);
    std::swap(equal_, other.equal_);
  }

  iterator begin() noexcept { return {part_.first()}; }
  iterator end() noexcept { return {}; }
  [[nodiscard]] const_iterator begin() const noexcept { return {part_.first()}; }
  [[nodiscard]] const_iterator end() const noexcept { return {}; }
  [[nodiscard]] const_iterator cbegin() const noexcept { return begin(); }
  [[nodiscard]] const_iterator cend() const noexcept { return {}; }
  [[nodiscard]] std::size_t size() const noexcept { return part_.size(); }
  [[nodiscard]] bool empty() const noexcept { return size() == 0; }
  [[nodiscard]] static constexpr std::size_t max_size() noexcept { return HashIndex::kMostEntries; }

  // Each look-up also takes any other kind of key, if Hash and Equal are transparent.
  iterator find(const Key& key) { return {node_for(key)}; }
  [[nodiscard]] const_iterator find(const Key& key) const { return {node_for(key)}; }
  [[nodiscard]] bool contains(const Key& key) const { return node_for(key) != nullptr; }
  [[nodiscard]] std::size_t count(const Key& key) const { return contains(key) ? 1 : 0; }
  std::pair<iterator, iterator> equal_range(const Key& key) { return range_of(find(key)); }
  [[nodiscard]] std::pair<const_iterator, const_iterator> equal_range(const Key& key) const {
    return range_of(find(key));
  }
  template <class Other>
    requires kIsTransparent<Other>
  iterator find(const Other& key) {
    return {node_for(key)};
  }
  template <class Other>
    requires kIsTransparent<Other>
  [[nodiscard]] const_iterator find(const Other& key) const {
    return {node_for(key)};
  }
  template <class Other>
    requires kIsTransparent<Other>
  [[nodiscard]] bool contains(const Other& key) const {
    return node_for(key) != nullptr;
  }
  template <class Other>
    requires kIsTransparent<Other>
  [[nodiscard]] std::size_t count(const Other& key) const {
    return contains(key) ? 1 : 0;
  }
  template <class Other>
    requires kIsTransparent<Other>
  std::pair<iterator, iterator> equal_range(const Other& key) {
    return range_of(find(key));
  }
  template <class Other>
    requires kIsTransparent<Other>
  [[nodiscard]] std::pair<const_iterator, const_iterator> equal_range(const Other& key) const {
    return range_of(find(key));
  }

  template <class... Args>
  std::pair<iterator, bool> emplace(Args&&... args) {
    Owned node(std::in_place, std::forward<Args>(args)...);
    return add(tag_of(key_of(node.get()->part_)), node);
  }
  std::pair<iterator, bool> insert(const Value& value) {
    return add_if_absent(key_of(value), value);
  }
  std::pair<iterator, bool> insert(Value&& value) {
    return add_if_absent(key_of(value), std::move(value));
  }
  template <class Other>
    requires(!kIsSet && std::is_constructible_v<Value, Other>)
  std::pair<iterator, bool> insert(Other&& value) {
    return emplace(std::forward<Other>(value));
  }
  template <std::input_iterator Input>
  void insert(Input first, Input last) {
    for (; first != last; ++first) emplace(*first);
  }
  void insert(std::initializer_list<Value> values) { insert(values.begin(), values.end()); }
  insert_return_type insert(node_type&& node) {
    if (node.empty()) return {};
    const auto [position, inserted] = add(tag_of(key_of(node.value())), node.node_);
    return {position, inserted, std::move(node)};
  }
  // Hints are ignored.
  template <class... Args>
  iterator emplace_hint(const_iterator /*hint*/, Args&&... args) {
    return emplace(std::forward<Args>(args)...).first;
  }
  iterator insert(const_iterator /*hint*/, const Value& value) { return insert(value).first; }
  iterator insert(const_iterator /*hint*/, Value&& value) { return insert(std::move(value)).first; }
  iterator insert(const_iterator /*hint*/, node_type&& node) {
    return node.empty() ? end() : add(tag_of(key_of(node.value())), node.node_).first;
  }

  iterator erase(const_iterator where) noexcept {
    const iterator next{where.node->next};
    part_.remove(where.node);
    return next;
  }
  iterator erase(const_iterator first, const_iterator last) noexcept {
    while (first != last) first = erase(first);
    return {last.node};
  }
  std::size_t erase(const Key& key) { return extract(key).empty() ? 0 : 1; }
  node_type extract(const_iterator where) noexcept { return node_type(part_.remove(where.node)); }
  node_type extract(const Key& key) {
    Node* node = node_for(key);
    return node != nullptr ? node_type(part_.remove(node)) : node_type();
  }
  template <class OtherHash, class OtherEqual>
  void merge(HashTable<Key, Value, OtherHash, OtherEqual>& source) {
    const NoCollect since_a_finalizer_could_change_the_source;
    for (auto next = source.cbegin(); next != source.cend();) {
      const auto moving = next++;
      if (contains(key_of(*moving))) continue;
      part_.make_room_for_one();
      insert(source.extract(moving));
    }
  }
  template <class OtherHash, class OtherEqual>
  void merge(HashTable<Key, Value, OtherHash, OtherEqual>&& source) {
    merge(source);
  }
  // It also gives up the storage.
  void clear() noexcept { HashNodes<Value>().swap(part_); }
  // As std::erase_if, which takes only the standard containers. The entries die after the last call
  // of `predicate`.
  template <class Predicate>
  friend std::size_t erase_if(HashTable& table, Predicate predicate) {
    Vector<Owned> removed;
    const NoCollect since_a_finalizer_could_change_the_table;
    for (iterator next = table.begin(); next != table.end();) {
      const iterator each = next++;
      if (!predicate(*each)) continue;
      Owned& place = removed.emplace_back();
      place = table.part_.remove(each.node);
    }
    return removed.size();
  }

  void reserve(std::size_t count) { part_.reserve(count); }
  // With 0 it gives back what storage it can.
  void rehash(std::size_t buckets) { part_.rebuild(buckets / 2 + buckets % 2); }
  [[nodiscard]] std::size_t bucket_count() const noexcept { return part_.index().cell_count(); }
  [[nodiscard]] float load_factor() const noexcept {
    return static_cast<float>(size()) /
           static_cast<float>(std::max<std::size_t>(bucket_count(), 1));
  }
  // It is fixed, and a request to change it is ignored.
  [[nodiscard]] static float max_load_factor() noexcept { return 0.5F; }
  static void max_load_factor(float /*hint*/) noexcept {}
  [[nodiscard]] Hash hash_function() const { return hash_; }
  [[nodiscard]] Equal key_eq() const { return equal_; }

  friend void swap(HashTable& left, HashTable& right) noexcept { left.swap(right); }
  friend bool operator==(const HashTable& left, const HashTable& right) {
    return left.size() == right.size() &&
           std::all_of(left.begin(), left.end(), [&right](const Value& value) {
             const const_iterator match = right.find(key_of(value));
             return match != right.end() && *match == value;
           });
  }

 protected:
  // It uses the arguments only if the key is absent.
  template <class... Args>
  std::pair<iterator, bool> add_if_absent(const Key& key, Args&&... args) {
    const HashIndex::Tag tag = tag_of(key);
    if (Node* found = node_for(key, tag)) return {{found}, false};
    part_.make_room_for_one();
    Owned node(std::in_place, std::forward<Args>(args)...);
    return add(tag, node);
  }

 private:
  friend Access;
  using Node = HashNode<Value>;
  using Owned = Box<Node>;

  static const Key& key_of(const Value& value) noexcept {
    if constexpr (kIsSet) {
      return value;  // NOLINT(bugprone-return-const-ref-from-parameter)
    } else {
      return value.first;
    }
  }
  template <class Iterator>
  static std::pair<Iterator, Iterator> range_of(Iterator found) noexcept {
    return {found, found.node != nullptr ? std::next(found) : found};
  }
  template <class Other>
  [[nodiscard]] HashIndex::Tag tag_of(const Other& key) const {
    return HashIndex::tag_of(hash_(key));
  }
  template <class Other>
  [[nodiscard]] Node* node_for(const Other& key, HashIndex::Tag tag) const {
    return part_.find(tag, [&](const Value& value) { return equal_(key_of(value), key); });
  }
  template <class Other>
  [[nodiscard]] Node* node_for(const Other& key) const {
    return node_for(key, tag_of(key));
  }

  // It takes the node only if its key is absent. A finalizer may add that whenever this allocates.
  std::pair<iterator, bool> add(HashIndex::Tag tag, Owned& node) {
    do {
      if (Node* found = node_for(key_of(node.get()->part_), tag)) return {{found}, false};
    } while (part_.make_room_for_one());
    return {{part_.add(tag, std::move(node))}, true};
  }

  HashNodes<Value> part_;
  [[no_unique_address]] Hash hash_;
  [[no_unique_address]] Equal equal_;
};

}  // namespace ftgc::detail
