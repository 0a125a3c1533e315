#pragma once

#include <cstddef>

namespace ftgc::detail {

// A stack of nodes that are linked through themselves, which can take in another at once. `Links`
// has static `next(Node&)` and `set_next(Node&, Node*)`.
template <class Node, class Links>
class LinkedStack {
 public:
  [[nodiscard]] bool empty() const noexcept { return first_ == nullptr; }
  [[nodiscard]] Node* first() const noexcept { return first_; }
  // The sum of the weights of its nodes.
  [[nodiscard]] std::size_t weight() const noexcept { return weight_; }

  void push(Node& node, std::size_t weight) noexcept { prepend(&node, &node, weight); }
  // Of the first node, which must exist.
  Node& pop(std::size_t weight) noexcept {
    Node& node = *first_;
    first_ = Links::next(node);
    weight_ -= weight;
    return node;
  }
  void take_all(LinkedStack& other) noexcept {
    if (!other.empty()) prepend(other.first_, other.last_, other.weight_);
    other = {};
  }

 private:
  void prepend(Node* first, Node* last, std::size_t weight) noexcept {
    Links::set_next(*last, first_);
    if (empty()) last_ = last;
    first_ = first;
    weight_ += weight;
  }

  Node* first_ = nullptr;
  Node* last_ = nullptr;
  std::size_t weight_ = 0;
};

}  // namespace ftgc::detail
