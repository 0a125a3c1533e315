// Explains the bytes of the heap that a graph of edges leaves out. Births and deaths keep no list
// of leaves or of storage, so this sweeps the heap for what looks like them, as a conservative
// collector would. What it finds goes only into reports.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "gc/audit/heap_graph.h"
#include "gc/audit/memory_reader.h"

namespace ftgc::detail {

// The part of a block that the host uses: an object, or the entries of a container.
struct Extent {
  std::uintptr_t start = 0;
  std::uintptr_t end = 0;
  std::size_t block_bytes = 0;
  std::uint32_t node = HeapGraph::kNoNode;  // the object that it is, or that owns it
};

// Each is sorted by address.
struct Census {
  std::vector<Extent> objects;
  std::vector<Extent> storage;
  std::size_t traced_nodes = 0;  // the graph's later nodes are from the sweep, and have no edges
};

// Null if none of them has that address in it.
const Extent* find_extent(const std::vector<Extent>& sorted, std::uintptr_t address);

// In the pause in which the graph was copied. Adds the objects that it lacks, and charges each
// object with its storage and its ExternalBytes.
Census take_census(HeapGraph& graph, MemoryReader& memory);

}  // namespace ftgc::detail
