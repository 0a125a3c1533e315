#pragma once

#include <string>

#include "gc/audit/heap_graph.h"

namespace ftgc::detail {

// Writes a .heapsnapshot file. Throws std::system_error.
void write_v8_snapshot(const HeapGraph& graph, const std::string& file);

}  // namespace ftgc::detail
