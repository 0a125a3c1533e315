#pragma once

#include "gc/audit/census.h"
#include "gc/audit/heap_graph.h"
#include "gc/audit/hidden_handles.h"
#include "threads/system/keep_errno.h"

namespace ftgc::detail {

// In the pause in which the graph was copied, adds what only a search of memory can tell. That is
// guesswork, so a graph that checks a verdict must never have been through this.
inline void survey_heap(HeapGraph& graph) {
  const KeepErrno keep_errno;
  MemoryReader memory;
  const Census census = take_census(graph, memory);
  graph.hidden_handles = find_hidden_handles(graph, census, memory);
}

}  // namespace ftgc::detail
