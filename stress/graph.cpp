#include "stress/graph.h"

#include <utility>

namespace ftgc::stress {

Ref<Node> make_ring(std::size_t size, NodeMaker make_node) {
  const Ref<Node> last = make_node();
  Ref<Node> first = last;
  for (std::size_t made = 1; made < size; ++made) {
    Ref<Node> node = make_node();
    node->link(0, std::move(first));
    first = std::move(node);
  }
  last->link(0, first);
  return first;
}

Graph::Graph(Shape shape) : shape_(shape), rooted_(make<Board>()), held_(make<Board>()) {}

void Graph::mutate(Random& random, Hand& hand, NodeMaker make_node) {
  const Ref<Node> node = hand.any();
  switch (random.below(12)) {
    case 0:
    case 1:
    case 2:
      grow(random, hand, make_node);
      break;
    case 3:
    case 4:
      join(random, node, hand.any());
      break;
    case 5:
      if (node) node->link(random.below(Node::kEdges), nullptr);
      break;
    case 6:
    case 7:
      if (node) hand.keep(node->follow(random.below(Node::kEdges)));
      break;
    case 8:
      hand.keep(any_slot(random).load());
      break;
    case 9:
      hand.keep(any_slot(random).exchange(node));
      break;
    case 10: {
      AtomicField<Node>& slot = any_slot(random);
      slot.compare_and_set(slot.load(), node);
      break;
    }
    default: {
      // The Root is listed and unlisted while other threads mark from the list.
      const Root<Node> root(node);
      hand.keep(nullptr);
      safepoint();
      if (root) hand.keep(root->follow(0));
    }
  }
}

// What goes in a slot outlives a few collections, and so dies old.
void Graph::grow(Random& random, Hand& hand, NodeMaker make_node) {
  const bool ring = shape_ == Shape::cyclic && !random.one_in(3);
  Ref<Node> node = ring ? make_ring(1 + random.below(5), make_node) : make_node();
  if (random.one_in(3)) any_slot(random).store(node);
  if (random.one_in(2)) hand.keep(std::move(node));
}

void Graph::join(Random& random, Ref<Node> source, Ref<Node> target) const {
  if (!source || !target) return;
  if (shape_ == Shape::acyclic) {
    if (source == target) return;
    if (source->entry.id() > target->entry.id()) swap(source, target);
  } else if (!source->may_hold(*target)) {
    swap(source, target);
  }
  source->link(random.below(Node::kEdges), std::move(target));
}

AtomicField<Node>& Graph::any_slot(Random& random) {
  auto& slots = random.one_in(2) ? rooted_->slots : held_->slots;
  // Half of the picks go to two slots, so that threads meet there.
  return slots[random.below(random.one_in(2) ? 1 : slots.size())];
}

std::vector<Ref<Node>> Graph::entry_points() const {
  std::vector<Ref<Node>> nodes;
  for (const Board* board : {rooted_.get(), held_.get()}) {
    for (const AtomicField<Node>& slot : board->slots) {
      if (Ref<Node> node = slot.load()) nodes.push_back(std::move(node));
    }
  }
  return nodes;
}

void Graph::clear() {
  for (Board* board : {rooted_.get(), held_.get()}) {
    for (AtomicField<Node>& slot : board->slots) slot.store(nullptr);
  }
}

}  // namespace ftgc::stress
