// Complete binary trees of any node type. A type with a `parent` edge makes them cyclic.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <utility>

#include "workloads/system.h"
#include "workloads/team.h"

namespace ftgc::workloads {

template <class T>
concept HasParent = requires(T node) { node.parent; };

// A tree of depth 0 is one node.
constexpr std::size_t tree_nodes(unsigned depth) { return (std::size_t{2} << depth) - 1; }

// The depth of the largest tree of at most `nodes` nodes.
constexpr unsigned tree_depth(std::size_t nodes) {
  return static_cast<unsigned>(std::bit_width(std::max<std::size_t>(nodes, 1) + 1)) - 2;
}

// Makes `child`, which may be null, the `Side` of `node`.
template <auto Side, class Parent, class Child>
[[gnu::always_inline]] inline void set_child(const Parent& node, Child&& child) {
  if constexpr (HasParent<decltype(*child)>) {
    if (child) child->parent = node;
  }
  (*node).*Side = std::forward<Child>(child);
}

// Makes children before their parent.
template <System S, class T>
Handle<S, T> build_bottom_up(unsigned depth) {
  if (depth == 0) return S::template make<T>();
  auto left = build_bottom_up<S, T>(depth - 1);
  auto right = build_bottom_up<S, T>(depth - 1);
  auto node = S::template make<T>();
  set_child<&T::left>(node, std::move(left));
  set_child<&T::right>(node, std::move(right));
  return node;
}

// Grows `depth` levels below `node`, so that older nodes come to point at newer ones.
template <System S, class T, class Holder>
void grow_top_down(const Holder& node, unsigned depth) {
  if (depth == 0) return;
  set_child<&T::left>(node, S::template make<T>());
  set_child<&T::right>(node, S::template make<T>());
  grow_top_down<S, T>(node->left, depth - 1);
  grow_top_down<S, T>(node->right, depth - 1);
}

template <class T>
bool is_complete_tree(const T& node, unsigned depth) {
  if (depth == 0) return !node.left && !node.right;
  for (const T* child : {target_of(node.left), target_of(node.right)}) {
    if (child == nullptr || !is_complete_tree(*child, depth - 1)) return false;
    if constexpr (HasParent<T>) {
      if (target_of(child->parent) != &node) return false;
    }
  }
  return true;
}

// Each thread builds and drops `trees` trees.
template <System S>
Throughput run_trees(unsigned threads, std::size_t trees, unsigned depth) {
  const auto work = [&](unsigned /*thread*/) {
    for (std::size_t rest = trees; rest > 0; --rest) {
      const auto tree = build_bottom_up<S, Node<S>>(depth);
      use(target_of(tree));
      S::safepoint();
      if (rest == 1) expect(is_complete_tree(*tree, depth), "a live tree is broken");
    }
  };
  return {.nodes = threads * trees * tree_nodes(depth),
          .elapsed = run_team<S>({.threads = threads, .work = work})};
}

}  // namespace ftgc::workloads
