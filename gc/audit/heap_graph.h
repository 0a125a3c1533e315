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
  static constexpr std::uint32_t kNoNode = UINT32_MAX;

  struct Type {
    std::string name;
  };
  struct Node {
    [[nodiscard]] std::size_t all_bytes() const { return bytes + storage_bytes + external_bytes; }

    const void* address = nullptr;  // of the Header
    std::uint32_t type = 0;
    std::size_t bytes = 0;  // of its own block
    std::size_t storage_bytes = 0;
    std::size_t external_bytes = 0;
    std::size_t count = 0;  // the host's references in all; SIZE_MAX if immortal
    bool tracked = false;
    bool frozen = false;
    bool immortal = false;
    bool registered_root = false;
    bool leaf = false;
    bool weak = false;  // it has the address of an object that it does not hold
    // For an entry of a weak dictionary, to which its table has an edge: the node of its target.
    std::uint32_t key = kNoKey;
    std::size_t first_edge = 0;  // its edges run to the next node's first_edge
  };
  // A word that is no edge, and has the address of an object with more references than edges.
  struct HiddenHandle {
    enum class Where : std::uint8_t { object, storage, malloc };

    std::uint32_t target = 0;
    std::uint32_t holder = 0;
    std::size_t offset = 0;  // in the holder: of the word, or of the pointer that leads to it
    Where place = Where::object;
    std::uint8_t rank = 0;  // among those of its target; the likeliest has 0
  };

  [[nodiscard]] std::span<const std::uint32_t> targets(std::size_t node) const noexcept;
  [[nodiscard]] std::vector<std::size_t> incoming_edges() const;
  // Sets the flag of every node that a flagged node reaches, but of none whose ephemeron key has no
  // flag.
  void spread(std::vector<bool>& flags) const;

  std::vector<Type> types;
  std::vector<Node> nodes;
  std::vector<std::uint32_t> edges;

  // Only survey_heap fills these in, and the nodes' storage_bytes and external_bytes.
  std::size_t ownerless_storage_bytes = 0;
  std::size_t other_bytes = 0;               // what is left of the heap's
  std::vector<HiddenHandle> hidden_handles;  // by target, and then by rank
};

// Whether a graph has the edges of such a node.
bool has_readable_edges(const Header* object) noexcept;

// In a pause. The graph's first nodes are `first`, in order.
HeapGraph copy_heap_graph(const TrackedObjects& heap, std::span<Header* const> first = {});

}  // namespace ftgc::detail
