// A copy of the object graph, for inspection and checking.
#pragma once

#include <ftgc/detail/header.h>

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "gc/heap/tracked_objects.h"

namespace ftgc::detail {

// Every tracked object that is not condemned, and every other object that they or Roots reach.
struct HeapGraph {
  static constexpr std::uint32_t kNoKey = UINT32_MAX;

  struct Type {
    std::string name;
  };
  struct Node {
    const void* address = nullptr;  // of the Header
    std::uint32_t type = 0;
    std::size_t bytes = 0;
    std::size_t count = 0;  // the host's references in all; SIZE_MAX if immortal
    bool tracked = false;
    bool frozen = false;
    bool immortal = false;
    bool registered_root = false;
    bool leaf = false;
    // For an entry of a weak dictionary, to which its table has an edge: the node of its target.
    std::uint32_t key = kNoKey;
    std::size_t first_edge = 0;  // its edges run to the next node's first_edge
  };

  [[nodiscard]] std::span<const std::uint32_t> targets(std::size_t node) const noexcept;
  [[nodiscard]] std::vector<std::size_t> incoming_edges() const;
  // Sets the flag of every node that a flagged node reaches, but of none whose ephemeron key has no
  // flag.
  void spread(std::vector<bool>& flags) const;

  std::vector<Type> types;
  std::vector<Node> nodes;
  std::vector<std::uint32_t> edges;
};

// In a pause. The graph's first nodes are `first`, in order.
HeapGraph copy_heap_graph(const TrackedObjects& heap, std::span<Header* const> first = {});

}  // namespace ftgc::detail
