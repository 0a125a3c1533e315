#pragma once

#include <absl/functional/function_ref.h>

#include <array>
#include <cstddef>
#include <vector>

#include "stress/hand.h"
#include "stress/node.h"
#include "stress/random.h"

namespace ftgc::stress {

using NodeMaker = absl::FunctionRef<Ref<Node>()>;

// A cycle of `size` nodes through their first edge.
Ref<Node> make_ring(std::size_t size, NodeMaker make_node);

// Nodes that all threads reach and change at once. Half hang from a Root and half from a plain Ref,
// since the collector finds the two in different ways.
class Graph {
 public:
  enum class Shape : bool { cyclic, acyclic };

  explicit Graph(Shape shape = Shape::cyclic);

  // One random operation.
  void mutate(Random& random, Hand& hand, NodeMaker make_node);

  AtomicField<Node>& any_slot(Random& random);
  // What the slots hold, once for each slot.
  [[nodiscard]] std::vector<Ref<Node>> entry_points() const;
  void clear();

 private:
  struct Board : Object {
    std::array<AtomicField<Node>, 64> slots;
    using Edges = ftgc::Edges<&Board::slots>;
  };

  void grow(Random& random, Hand& hand, NodeMaker make_node);
  void join(Random& random, Ref<Node> source, Ref<Node> target) const;

  Shape shape_;
  Root<Board> rooted_;
  Ref<Board> held_;
};

}  // namespace ftgc::stress
