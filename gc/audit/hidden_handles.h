// Looks for the references that no edge accounts for: in objects, in their containers' storage, and
// in the malloc memory that those lead to. A raw pointer or a stale word looks like a handle too.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "gc/audit/census.h"
#include "gc/audit/heap_graph.h"
#include "gc/audit/memory_reader.h"

namespace ftgc::detail {

// In the pause of the census. It keeps a few for each target, those fewest pointers away first.
std::vector<HeapGraph::HiddenHandle> find_hidden_handles(const HeapGraph& graph,
                                                         const Census& census,
                                                         MemoryReader& memory);

std::span<const HeapGraph::HiddenHandle> hidden_handles_to(const HeapGraph& graph,
                                                           std::uint32_t target);

// Such as "at offset 40".
std::string describe_place(const HeapGraph::HiddenHandle& handle);

}  // namespace ftgc::detail
