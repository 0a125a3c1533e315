// The entries of a Map or a Set, whatever their keys.
#pragma once

#include <ftgc/detail/box.h>
#include <ftgc/detail/hash_index.h>
#include <ftgc/vector.h>

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <memory>
#include <new>
#include <type_traits>
#include <utility>

namespace ftgc::detail {

template <class Value>
struct HashNode {
  template <class... Args>
  explicit HashNode(Args&&... args) : part_(std::forward<Args>(args)...) {}

  Value part_;
  HashNode* previous = nullptr;
  HashNode* next = nullptr;
  std::size_t number = 0;
};
template <class Value>
inline constexpr bool kIsWrapper<HashNode<Value>> = true;

// `Shown` is the value, or that made const.
template <class Value, class Shown>
struct HashIterator {
  using iterator_category = std::forward_iterator_tag;
  using difference_type = std::ptrdiff_t;
  using value_type = Value;
  using reference = Shown&;
  using pointer = Shown*;

  operator HashIterator<Value, const Value>() const noexcept
    requires(!std::is_const_v<Shown>)
  {
    return {node};
  }
  Shown& operator*() const noexcept { return node->part_; }
  Shown* operator->() const noexcept { return std::addressof(node->part_); }
  HashIterator& operator++() noexcept { return *this = {node->next}; }
  HashIterator operator++(int) noexcept { return std::exchange(*this, {node->next}); }
  friend bool operator==(HashIterator left, HashIterator right) noexcept = default;

  HashNode<Value>* node = nullptr;
};

template <class Node>
struct HashState {
  HashIndex index;
  Node* first = nullptr;
  Node* last = nullptr;
  std::uint32_t size = 0;
  std::uint32_t reserved = 0;
};

// Each node has a block of its own, so only its removal ends a reference or an iterator to it. They
// are numbered in order of insertion, as a Dict's entries are, and the same index finds them.
template <class Value>
class HashNodes {
 public:
  using Node = HashNode<Value>;
  using Owned = Box<Node>;
  using State = HashState<Node>;

  HashNodes() noexcept = default;
  HashNodes(HashNodes&& other) noexcept { swap(other); }
  HashNodes& operator=(HashNodes&&) = delete;
  ~HashNodes() = default;
  void swap(HashNodes& other) noexcept {
    part_.swap(other.part_);
    memory_.swap(other.memory_);
  }

  [[nodiscard]] std::size_t size() const noexcept { return state().size; }
  [[nodiscard]] Node* first() const noexcept { return state().first; }
  [[nodiscard]] const HashIndex& index() const noexcept { return state().index; }
  [[nodiscard]] HashIndex::Tag tag_of(const Node& node) const noexcept {
    return index().tag(node.number);
  }

  template <class Matches>
  [[nodiscard]] Node* find(HashIndex::Tag tag, Matches matches) const {
    const std::size_t found = index().find(tag, [&](std::size_t number) {
      return matches(std::as_const(part_[number].get()->part_));
    });
    return found != HashIndex::kNone ? part_[found].get() : nullptr;
  }

  // It is a safepoint if it allocates. Says whether it did.
  bool make_room_for_one() {
    const bool is_full = part_.size() == index().capacity();
    while (part_.size() == index().capacity())
      rebuild(std::max(size() + size() / 2 + 1, std::size_t{state().reserved}));
    return is_full;
  }
  void reserve(std::size_t count) {
    if (count > size() + index().capacity() - part_.size()) rebuild(count);
    if (count > state().reserved) own_state().reserved = static_cast<std::uint32_t>(count);
  }
  // With room for at least so many. Without the numbers of removed nodes, it may be smaller.
  [[gnu::noinline]] void rebuild(std::size_t count) {
    if (count > HashIndex::kMostEntries) throw std::bad_array_new_length();
    const std::size_t capacity = std::bit_ceil(std::max<std::size_t>({count, size(), 4}));
    Vector<Owned> nodes;
    nodes.reserve(capacity);
    Vector<std::uint64_t> memory((sizeof(State) + HashIndex::bytes_for(capacity)) /
                                 sizeof(std::uint64_t));
    if (size() > capacity) return;  // a finalizer has added more
    auto* next = ::new (memory.data()) State(state());
    HashIndex& rebuilt = next->index = HashIndex(next + 1, capacity);
    in_steps(part_.size(), LockUse::keep, [&](std::size_t number, std::size_t end) {
      for (; number != end; ++number) {
        if (!part_[number]) continue;
        rebuilt.add(part_[number].get()->number = nodes.size(), index().tag(number));
        nodes.push_back(std::move(part_[number]));
      }
    });
    part_ = std::move(nodes);
    memory_.swap(memory);
  }

  // There must be room.
  Node* add(HashIndex::Tag tag, Owned owned) noexcept {
    Node* node = owned.get();
    node->number = part_.size();
    node->next = nullptr;
    node->previous = std::exchange(own_state().last, node);
    (node->previous != nullptr ? node->previous->next : own_state().first) = node;
    own_state().index.add(node->number, tag);
    ++own_state().size;
    part_.push_back(std::move(owned));
    return node;
  }
  Owned remove(Node* node) noexcept {
    (node->previous != nullptr ? node->previous->next : own_state().first) = node->next;
    (node->next != nullptr ? node->next->previous : own_state().last) = node->previous;
    own_state().index.erase(node->number);
    --own_state().size;
    return std::move(part_[node->number]);
  }

 private:
  friend Access;
  static constexpr State kNoState{};

  [[nodiscard]] const State& state() const noexcept {
    return memory_.data() != nullptr ? *std::launder(reinterpret_cast<const State*>(memory_.data()))
                                     : kNoState;
  }
  State& own_state() noexcept { return *std::launder(reinterpret_cast<State*>(memory_.data())); }

  Vector<Owned> part_;            // by number, and empty for those that were removed
  Vector<std::uint64_t> memory_;  // the State and then the index, so that an empty table is small
};
template <class Value>
inline constexpr bool kIsWrapper<HashNodes<Value>> = true;

}  // namespace ftgc::detail
