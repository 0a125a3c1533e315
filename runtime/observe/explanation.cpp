#include "runtime/observe/explanation.h"

#include <absl/container/flat_hash_map.h>
#include <absl/strings/str_cat.h>

#include <algorithm>
#include <utility>

#include "gc/audit/hidden_handles.h"
#include "runtime/observe/quote.h"
#include "runtime/observe/retention.h"

namespace ftgc::detail {
namespace {

std::string counted(std::size_t count, const char* noun) {
  return absl::StrCat(count, " ", noun, count == 1 ? "" : "s");
}

const std::string& type_name_of(const HeapGraph& graph, NodeIndex node) {
  return graph.types[graph.nodes[node].type].name;
}

std::string describe_object(const HeapGraph& graph, NodeIndex node) {
  const auto address = reinterpret_cast<std::uintptr_t>(graph.nodes[node].address);
  return absl::StrCat(type_name_of(graph, node), " at 0x", absl::Hex(address));
}

std::string describe_handles(const HeapGraph& graph, const Retention& retention, NodeIndex node) {
  const std::size_t count = retention.outside_references[node];
  const bool rooted = graph.nodes[node].registered_root;
  if (rooted && count == 1) return "a Root";
  return counted(count, "outside reference") + (rooted ? ", a Root among them" : "");
}

std::string describe_anchor(const HeapGraph& graph, const Retention& retention, NodeIndex node) {
  switch (retention.anchor[node]) {
    case Anchor::immortal:
      return "make_immortal";
    case Anchor::frozen_cycle:
      return "a cycle through a frozen object";
    case Anchor::untracked_cycle:
      return "a cycle through an untracked object";
    default:
      return describe_handles(graph, retention, node);
  }
}

void name_likely_holders(const HeapGraph& graph, NodeIndex node, Explanation& explanation) {
  for (const HeapGraph::HiddenHandle& handle : hidden_handles_to(graph, node)) {
    explanation.likely_holders.push_back(
        absl::StrCat("Likely holder of ", describe_object(graph, node), ": ",
                     describe_object(graph, handle.holder), ", ", describe_place(handle), "."));
  }
}

// A path may be a list of millions. This leaves out the inside of each long run of one type, and
// then the middle of what is still too long.
std::vector<std::size_t> steps_to_show(const HeapGraph& graph, std::span<const NodeIndex> path) {
  constexpr std::size_t kEachEndOfRun = 2;
  constexpr std::ptrdiff_t kEachEndOfPath = 25;
  const auto type_at = [&](std::size_t step) { return graph.nodes[path[step]].type; };
  std::vector<std::size_t> shown;
  for (std::size_t start = 0, end = 0; start < path.size(); start = end) {
    while (end < path.size() && type_at(end) == type_at(start)) ++end;
    for (std::size_t step = start; step < end; ++step) {
      if (step < start + kEachEndOfRun || step + kEachEndOfRun >= end) shown.push_back(step);
    }
  }
  if (std::ssize(shown) > 2 * kEachEndOfPath) {
    shown.erase(shown.begin() + kEachEndOfPath, shown.end() - kEachEndOfPath);
  }
  return shown;
}

Explanation explain_path(const HeapGraph& graph, const Retention& retention, NodeIndex target) {
  std::vector<NodeIndex> path;
  for (NodeIndex node = target; node != kNoNode; node = retention.holder[node]) {
    path.push_back(node);
  }
  std::ranges::reverse(path);

  Explanation explanation{describe_object(graph, target) + " is kept alive by:",
                          {describe_anchor(graph, retention, path.front())}};
  std::size_t next = 0;
  for (const std::size_t step : steps_to_show(graph, path)) {
    if (step != next) explanation.path.push_back("(" + counted(step - next, "more object") + ")");
    explanation.path.push_back(describe_object(graph, path[step]));
    next = step + 1;
  }
  name_likely_holders(graph, path.front(), explanation);
  return explanation;
}

struct Typical {
  NodeIndex nearest = kNoNode;
  std::size_t objects = 0;
};

// Two live objects are held alike if their paths have the same kind of anchor, the same type of
// likely holder, and the same types, a run of one type counting once. This finds the largest such
// group of a type.
Typical find_typical(const HeapGraph& graph, const Retention& retention, std::uint32_t type) {
  constexpr std::size_t kAnchorShapes = 8;  // the shape before a path is its Anchor
  static_assert(static_cast<std::size_t>(Anchor::untracked_cycle) < kAnchorShapes);
  absl::flat_hash_map<std::pair<std::size_t, std::uint32_t>, std::size_t> longer_shape;
  std::vector<Typical> groups(kAnchorShapes * (1 + graph.types.size()));  // by shape
  std::vector<std::size_t> shape(graph.nodes.size());
  // Each type of likely holder has a set of anchor shapes to itself.
  const auto shape_of_anchor = [&](NodeIndex node) {
    const auto handles = hidden_handles_to(graph, node);
    const std::size_t set = handles.empty() ? 0 : 1 + graph.nodes[handles.front().holder].type;
    return set * kAnchorShapes + static_cast<std::size_t>(retention.anchor[node]);
  };
  for (const NodeIndex node : retention.alive) {
    const NodeIndex holder = retention.holder[node];
    const std::uint32_t own_type = graph.nodes[node].type;
    if (holder != kNoNode && graph.nodes[holder].type == own_type) {
      shape[node] = shape[holder];
    } else {
      const std::size_t before = holder != kNoNode ? shape[holder] : shape_of_anchor(node);
      const auto [entry, is_new] = longer_shape.try_emplace({before, own_type}, groups.size());
      if (is_new) groups.push_back({.nearest = node});
      shape[node] = entry->second;
    }
    if (own_type == type) ++groups[shape[node]].objects;
  }
  return *std::ranges::max_element(groups, {}, &Typical::objects);
}

}  // namespace

Explanation explain_object(const HeapGraph& graph, const void* header, std::string_view type) {
  const auto found = std::ranges::find(graph.nodes, header, &HeapGraph::Node::address);
  // Another type there means that the address has been used again.
  if (found == graph.nodes.end() || graph.types[found->type].name != type) {
    return {"This " + std::string(type) + " is not in the snapshot: it was probably made later."};
  }
  const auto node = static_cast<NodeIndex>(found - graph.nodes.begin());
  const Retention retention = find_retention(graph, node);
  const bool has_handles = retention.outside_references[node] != 0;
  const std::string handles =
      describe_handles(graph, retention, node) + ". That includes any handle of yours.";
  if (retention.is_alive(node)) {
    Explanation explanation = explain_path(graph, retention, node);
    if (has_handles) explanation.remark = "It is also held by " + handles;
    if (retention.holder[node] != kNoNode) name_likely_holders(graph, node, explanation);
    return explanation;
  }
  Explanation explanation{
      describe_object(graph, node) +
      (has_handles ? " is held only by " + handles : " is garbage that awaits a collection.")};
  name_likely_holders(graph, node, explanation);
  return explanation;
}

Explanation explain_type(const HeapGraph& graph, std::string_view type) {
  const auto found = std::ranges::find(graph.types, type, &HeapGraph::Type::name);
  const auto index = static_cast<std::uint32_t>(found - graph.types.begin());
  const auto objects =
      static_cast<std::size_t>(std::ranges::count(graph.nodes, index, &HeapGraph::Node::type));
  const std::string of_type = " of type " + std::string(type);
  if (objects == 0) return {"The snapshot has no object" + of_type + "."};

  const Retention retention = find_retention(graph);
  const Typical typical = find_typical(graph, retention, index);
  const std::string all = counted(objects, "object") + of_type;
  if (typical.objects == 0) return {"Only garbage that awaits a collection: " + all + "."};
  Explanation explanation = explain_path(graph, retention, typical.nearest);
  explanation.remark = absl::StrCat("Held this way: ", typical.objects, " of ", all, ".");
  return explanation;
}

std::string as_text(const Explanation& explanation) {
  std::string text = printable(explanation.verdict) + "\n";
  const char* lead = "  ";
  for (const std::string& step : explanation.path) {
    absl::StrAppend(&text, std::exchange(lead, "  -> "), printable(step), "\n");
  }
  if (!explanation.remark.empty()) absl::StrAppend(&text, printable(explanation.remark), "\n");
  for (const std::string& holder : explanation.likely_holders) {
    absl::StrAppend(&text, printable(holder), "\n");
  }
  return text;
}

std::string as_graphviz(const Explanation& explanation) {
  std::string dot = "digraph why_alive {\n  node [shape=box];\n";
  if (!explanation.remark.empty()) {
    absl::StrAppend(&dot, "  label=", dot_label(explanation.remark), ";\n");
  }
  if (explanation.path.empty()) {
    absl::StrAppend(&dot, "  verdict [shape=note, label=", dot_label(explanation.verdict), "];\n");
  }
  for (std::size_t step = 0; step < explanation.path.size(); ++step) {
    absl::StrAppend(&dot, "  step", step, " [label=", dot_label(explanation.path[step]),
                    step == 0 ? ", shape=plaintext" : "",
                    step + 1 == explanation.path.size() ? ", style=bold" : "", "];\n");
    if (step != 0) absl::StrAppend(&dot, "  step", step - 1, " -> step", step, ";\n");
  }
  for (std::size_t index = 0; index < explanation.likely_holders.size(); ++index) {
    absl::StrAppend(&dot, "  holder", index, " [shape=note, style=dashed, label=",
                    dot_label(explanation.likely_holders[index]), "];\n");
  }
  return dot += "}\n";
}

}  // namespace ftgc::detail
