// A service after Octane's splay benchmark: a tree of constant size, whose keys each own a payload.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <utility>

#include "workloads/random.h"
#include "workloads/system.h"
#include "workloads/trees.h"

namespace ftgc::workloads {

// An array or a string, as far as a collector can tell.
template <System S>
struct SplayData : S::Object {
  std::array<std::uint64_t, 5> words;
};

// One type serves the search tree and the payloads. `payload` is set in the former, and `data` at
// the bottom of the latter.
template <System S>
struct SplayNode : S::Object {
  Edge<S, SplayNode> left{}, right{}, payload{};
  Edge<S, SplayData<S>> data{};
  std::uint64_t key = 0;
  using Edges = typename S::template Edges<&SplayNode::left, &SplayNode::right, &SplayNode::payload,
                                           &SplayNode::data>;
};

template <System S>
struct SplayNodeWithParent : S::Object {
  using Self = SplayNodeWithParent;
  Edge<S, Self> left{}, right{}, payload{}, parent{};
  Edge<S, SplayData<S>> data{};
  std::uint64_t key = 0;
  using Edges = typename S::template Edges<&Self::left, &Self::right, &Self::payload, &Self::parent,
                                           &Self::data>;
};

// A request inserts a random key, and removes the one before it. Each thread has a tree of its own.
template <System S, class T>
class Splay {
  static constexpr unsigned kPayloadDepth = 5;

 public:
  // The key, its payload, and the data at the payload's leaves.
  static constexpr std::size_t kNodesPerRequest =
      1 + tree_nodes(kPayloadDepth) + (std::size_t{1} << kPayloadDepth);

  // The trees of all threads together hold about `live_nodes`.
  explicit Splay(std::size_t live_nodes) : keys_(live_nodes / kNodesPerRequest) {}

  void prepare(unsigned thread, unsigned threads) {
    random_ = Random(thread);
    keys_ = std::max<std::size_t>(1, keys_ / threads);
    head_ = S::template make<T>();
    set_child<&T::left>(head_, make_entry());
    for (std::size_t key = 1; key < keys_; ++key) insert();
  }

  void request() {
    insert();
    const T* victim = target_of(head_->left);
    if (victim->left) {
      victim = target_of(victim->left);
      while (victim->right) victim = target_of(victim->right);
    }
    remove(victim->key);
  }

  void verify() const {
    std::uint64_t last_key = 0;
    expect(count_in_order(target_of(head_->left), last_key) == keys_, "a splay tree has lost keys");
  }

 private:
  using Link = Handle<S, T>;

  static Link make_payload(unsigned depth, std::uint64_t key) {
    Link node = S::template make<T>();
    if (depth == 0) {
      auto data = S::template make<SplayData<S>>();
      data->words.fill(key);
      node->data = std::move(data);
    } else {
      set_child<&T::left>(node, make_payload(depth - 1, key));
      set_child<&T::right>(node, make_payload(depth - 1, key));
    }
    return node;
  }

  // Keys are distinct, since the generator repeats no output within its period.
  Link make_entry() {
    Link entry = S::template make<T>();
    entry->key = random_.next();
    set_child<&T::payload>(entry, make_payload(kPayloadDepth, entry->key));
    return entry;
  }

  // One step of a top-down splay towards `Near`. What it passes hangs from `passed`. Returns false
  // at the bottom of the tree.
  template <auto Near, auto Far>
  static bool descend(Link& current, Link& passed, std::uint64_t key) {
    Link child = (*current).*Near;
    if (child && key != child->key && (key < child->key) == (key < current->key)) {
      set_child<Near>(current, (*child).*Far);
      set_child<Far>(child, std::move(current));
      current = std::move(child);
      child = (*current).*Near;
    }
    if (!child) return false;
    set_child<Near>(passed, current);
    passed = std::exchange(current, std::move(child));
    return true;
  }

  // Brings `key`, or a neighbour of it, to the top of the tree, and returns that.
  Link splay(std::uint64_t key) {
    Link top = head_->left;
    head_->left = nullptr;
    Link smaller = head_;
    Link larger = head_;
    while (key != top->key && (key < top->key ? descend<&T::left, &T::right>(top, larger, key)
                                              : descend<&T::right, &T::left>(top, smaller, key))) {
    }
    set_child<&T::right>(smaller, top->left);
    set_child<&T::left>(larger, top->right);
    set_child<&T::left>(top, head_->right);
    set_child<&T::right>(top, head_->left);
    head_->right = nullptr;
    set_child<&T::left>(head_, top);
    return top;
  }

  template <auto Near, auto Far>
  void put_above(const Link& entry, const Link& top) {
    set_child<Far>(entry, (*top).*Far);
    (*top).*Far = nullptr;
    set_child<Near>(entry, top);
    set_child<&T::left>(head_, entry);
  }

  void insert() {
    const Link entry = make_entry();
    const Link top = splay(entry->key);
    if (top->key < entry->key) {
      put_above<&T::left, &T::right>(entry, top);
    } else {
      put_above<&T::right, &T::left>(entry, top);
    }
  }

  void remove(std::uint64_t key) {
    const Link victim = splay(key);
    if (victim->left) {
      set_child<&T::left>(head_, victim->left);
      set_child<&T::right>(splay(key), victim->right);
    } else {
      set_child<&T::left>(head_, victim->right);
    }
    victim->left = nullptr;
    victim->right = nullptr;
  }

  static std::size_t count_in_order(const T* node, std::uint64_t& last_key) {
    if (node == nullptr) return 0;
    const std::size_t before = count_in_order(target_of(node->left), last_key);
    expect(std::exchange(last_key, node->key) <= node->key, "a splay tree is out of order");
    expect(node->payload && is_complete_tree(*node->payload, kPayloadDepth), "a payload is broken");
    const T* leaf = target_of(node->payload);
    while (leaf->left) leaf = target_of(leaf->left);
    expect(leaf->data && leaf->data->words.back() == node->key, "a payload's data has changed");
    return before + 1 + count_in_order(target_of(node->right), last_key);
  }

  std::size_t keys_;
  Root<S, T> head_{};  // the tree is its left child; a splay uses both edges for scratch
  Random random_{0};
};

}  // namespace ftgc::workloads
