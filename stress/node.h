#pragma once

#include <ftgc/ftgc.h>

#include <array>
#include <cstddef>
#include <utility>

#include "stress/failure.h"
#include "stress/ledger.h"

namespace ftgc::stress {

struct Leaf : Object {
  Entry entry;
};

// An object that any thread may change. It keeps its own record of where its edges lead, so an edge
// that the collector wrongly cleared, or whose target it freed, is seen at the next read.
class Node : public Object {
 public:
  static constexpr std::size_t kEdges = 2;

  Entry entry;

  void link(std::size_t edge, Ref<Node> target) {
    const CriticalSection section(*this);
    check(edge);
    recorded_[edge] = target ? target->entry.id() : 0;
    edges_[edge] = std::move(target);
  }
  [[nodiscard]] Ref<Node> follow(std::size_t edge) const {
    const CriticalSection section(*this);
    check(edge);
    return edges_[edge];
  }

  // One more edge, to whatever a scenario wants in a cycle with this node.
  void attach(Ref<Object> object) {
    const CriticalSection section(*this);
    has_attachment_ = object != nullptr;
    attachment_ = std::move(object);
  }
  [[nodiscard]] Ref<Object> attachment() const {
    const CriticalSection section(*this);
    require(has_attachment_ == (attachment_ != nullptr), "a reachable object lost an edge");
    return attachment_;
  }

  // Edges lead only within an era or to a later one. Were they free, each new node could keep all
  // of history alive.
  [[nodiscard]] bool may_hold(const Node& target) const {
    constexpr Id kIdsInEra = 1024;
    return entry.id() / kIdsInEra <= target.entry.id() / kIdsInEra;
  }

 private:
  void check(std::size_t edge) const {
    entry.id();
    const Node* target = edges_[edge].get();
    require(target != nullptr || recorded_[edge] == 0, "a reachable object lost an edge");
    require(target == nullptr || target->entry.id() == recorded_[edge],
            "the target of a reachable edge was destroyed");
  }

  std::array<Field<Node>, kEdges> edges_;
  std::array<Id, kEdges> recorded_{};
  Field<Object> attachment_;
  bool has_attachment_ = false;

 public:
  using Edges = ftgc::Edges<&Node::edges_, &Node::attachment_>;
};

}  // namespace ftgc::stress
