#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>

#include "workloads/random.h"
#include "workloads/system.h"

namespace ftgc::workloads {

enum class HeldBy : std::uint8_t { root, handle };

// Nodes, shuffled, then joined as a binary tree whose leaves point at random nodes.
template <System S>
class LiveGraph {
 public:
  explicit LiveGraph(std::size_t size, HeldBy held_by = HeldBy::root) : size_(size) {
    if (size == 0) return;
    Handles<S, Node<S>> nodes(size);
    for (auto& node : nodes) node = make_node<S>();
    Random random(size);
    for (std::size_t rest = size; rest > 1; --rest) {
      std::swap(nodes[rest - 1], nodes[random.below(rest)]);
    }
    const auto child = [&](std::size_t index) { return index < size ? index : random.below(size); };
    for (std::size_t index = 0; index < size; ++index) {
      nodes[index]->left = nodes[child(2 * index + 1)];
      nodes[index]->right = nodes[child(2 * index + 2)];
    }
    if (held_by == HeldBy::root) {
      root_ = nodes[0];
    } else {
      handle_ = nodes[0];
    }
    fingerprint_ = fingerprint();
  }

  [[nodiscard]] std::size_t size() const noexcept { return size_; }

  // Throws WrongResult unless every edge still points where it did.
  void verify() const { expect(fingerprint() == fingerprint_, "the live graph has changed"); }

  template <class Visit>
  void for_each_node(const Visit& visit) const {
    if (size_ != 0) descend(root_ ? *root_ : *handle_, 0, visit);
  }

 private:
  template <class Visit>
  void descend(const Node<S>& node, std::size_t index, const Visit& visit) const {
    expect(node.left && node.right, "an edge of the live graph has been cleared");
    visit(node);
    if (2 * index + 1 < size_) descend(*node.left, 2 * index + 1, visit);
    if (2 * index + 2 < size_) descend(*node.right, 2 * index + 2, visit);
  }

  [[nodiscard]] std::uint64_t fingerprint() const {
    std::uint64_t hash = 0;
    for_each_node([&](const Node<S>& node) {
      for (const Node<S>* target : {target_of(node.left), target_of(node.right)}) {
        hash = Random::mix(hash + reinterpret_cast<std::uintptr_t>(target));
      }
    });
    return hash;
  }

  std::size_t size_;
  Root<S, Node<S>> root_{};
  Handle<S, Node<S>> handle_{};
  std::uint64_t fingerprint_ = 0;
};

}  // namespace ftgc::workloads
