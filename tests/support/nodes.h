// Objects that the suites share.
#pragma once

#include <ftgc/ftgc.h>

#include <atomic>
#include <cstddef>
#include <functional>
#include <utility>
#include <vector>

namespace ftgc::test {

// Counts the live instances of whatever derives from it. Relaxed, so that it hides no race.
struct Counted {
  static inline std::atomic<long> instances{0};
  static long alive() { return instances.load(std::memory_order_relaxed); }

  Counted() noexcept { instances.fetch_add(1, std::memory_order_relaxed); }
  Counted(const Counted&) = delete;
  Counted& operator=(const Counted&) = delete;
  ~Counted() { instances.fetch_sub(1, std::memory_order_relaxed); }
};

struct Leaf : Object, Counted {};

struct Node : Object, Counted {
  Field<Node> left, right;
  Field<Object> other;
  using Edges = ftgc::Edges<&Node::left, &Node::right, &Node::other>;
};

// A node whose edges only a hand-written traverse knows.
struct Bag : Object, Counted {
  std::vector<Field<Object>> items;
  void traverse(Visitor& visit) {
    for (auto& item : items) visit(item);
  }
};

struct Finalizing : Node {
  explicit Finalizing(std::function<void(Finalizing&)> run) : action(std::move(run)) {}
  void finalize() { action(*this); }
  std::function<void(Finalizing&)> action;
};

// A cycle of `size` nodes through `left`.
inline Ref<Node> make_ring(std::size_t size) {
  const Ref<Node> last = make<Node>();
  Ref<Node> first = last;
  for (std::size_t i = 1; i < size; ++i) {
    Ref<Node> node = make<Node>();
    node->left = std::move(first);
    first = std::move(node);
  }
  last->left = first;
  return first;
}

}  // namespace ftgc::test
