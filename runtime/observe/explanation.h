// Answers to "why is it alive?", and the two ways to show one.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "gc/audit/heap_graph.h"

namespace ftgc::detail {

// Its strings hold type names as the host gave them, unescaped.
struct Explanation {
  std::string verdict;
  std::vector<std::string> path{};  // what anchors the first object, then each object
  std::string remark{};
  std::vector<std::string> likely_holders{};
};

Explanation explain_object(const HeapGraph& graph, const void* header, std::string_view type);
Explanation explain_type(const HeapGraph& graph, std::string_view type);

std::string as_text(const Explanation& explanation);
std::string as_graphviz(const Explanation& explanation);

}  // namespace ftgc::detail
