// What keeps each object of a heap graph alive.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "gc/audit/heap_graph.h"

namespace ftgc::detail {

using NodeIndex = std::uint32_t;
inline constexpr NodeIndex kNoNode = HeapGraph::kNoNode;

// Why an object lives whether or not another live one points at it.
enum class Anchor : std::uint8_t {
  none,
  root,
  outside,  // it has more references than edges
  immortal,
  frozen_cycle,     // it is frozen and on a cycle, which no collection can then see
  untracked_cycle,  // the same, for an untracked object
};

// A forest of shortest paths from anchored objects. The vectors other than `alive` are by node.
struct Retention {
  std::vector<std::size_t> outside_references;
  std::vector<Anchor> anchor;
  std::vector<NodeIndex> holder;  // the step before on its path, or kNoNode
  std::vector<NodeIndex> alive;   // each after its holder

  [[nodiscard]] bool is_alive(NodeIndex node) const {
    return anchor[node] != Anchor::none || holder[node] != kNoNode;
  }
};

// Works as if the Refs and Roots that point straight at `released` were gone.
Retention find_retention(const HeapGraph& graph, NodeIndex released = kNoNode);

}  // namespace ftgc::detail
