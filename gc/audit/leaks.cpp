#include "gc/audit/leaks.h"

#include <absl/strings/str_cat.h>

#include <algorithm>
#include <map>
#include <string>
#include <tuple>
#include <vector>

#include "gc/audit/hidden_handles.h"
#include "gc/audit/survey.h"
#include "gc/heap/accounts.h"
#include "gc/heap/object_vector.h"
#include "gc/report/reporter.h"
#include "gc/report/statistics.h"

namespace ftgc::detail {
namespace {

std::vector<bool> find_explained(const HeapGraph& graph) {
  std::vector<bool> explained;
  explained.reserve(graph.nodes.size());
  for (const HeapGraph::Node& node : graph.nodes) {
    // One with no reference is only waiting for its owner to merge it.
    explained.push_back(node.registered_root || node.immortal || node.frozen || node.count == 0);
  }
  graph.spread(explained);
  return explained;
}

ObjectVector unexplained_objects(const HeapGraph& graph) {
  const std::vector<bool> explained = find_explained(graph);
  ObjectVector objects;
  for (std::size_t node = 0; node < graph.nodes.size(); ++node) {
    if (explained[node] || !graph.nodes[node].tracked || graph.nodes[node].leaf) continue;
    auto* object = static_cast<Header*>(const_cast<void*>(graph.nodes[node].address));
    // A WeakRef that outlives the runtime is no leak.
    if ((type_of(object).flags & kWeakCell) == 0) objects.push_back(object);
  }
  return objects;
}

// Sentences on the commonest few, to follow another.
std::string describe_likely_holders(const HeapGraph& graph) {
  constexpr std::size_t kMostShown = 5;
  const std::vector<bool> explained = find_explained(graph);
  const auto type_of_node = [&](std::uint32_t node) -> const std::string& {
    return graph.types[graph.nodes[node].type].name;
  };
  std::map<std::string, std::size_t> counts;
  for (const HeapGraph::HiddenHandle& handle : graph.hidden_handles) {
    if (explained[handle.target]) continue;
    ++counts[absl::StrCat(type_of_node(handle.target), ": ", type_of_node(handle.holder), ", ",
                          describe_place(handle))];
  }
  std::vector<std::pair<std::string, std::size_t>> holders(counts.begin(), counts.end());
  std::ranges::sort(holders, [](const auto& left, const auto& right) {
    return std::tie(right.second, left.first) < std::tie(left.second, right.first);
  });
  holders.resize(std::min(holders.size(), kMostShown));
  std::string text;
  for (const auto& [holder, count] : holders) {
    absl::StrAppend(&text, ". Likely holder of ", count, " ", holder);
  }
  return text;
}

std::string describe_leak(const ObjectVector& objects) {
  std::string text = std::to_string(objects.size()) + " tracked objects outlive the runtime:";
  for (const TypeCount& count : count_by_type(objects)) {
    absl::StrAppend(&text, " ", count.objects, " ", count.type, " (", count.bytes, " bytes),");
  }
  text.back() = '.';
  return text +
         " A Ref still holds them, or a cycle has an edge that Edges or traverse leaves out, such "
         "as a Ref member or a capture of a std::function";
}

}  // namespace

void report_leaks(const TrackedObjects& heap) noexcept {
  if (accounts.collectable_objects() == 0) return;
  try {
    HeapGraph graph = copy_heap_graph(heap);
    const ObjectVector objects = unexplained_objects(graph);
    if (objects.empty()) return;
    survey_heap(graph);
    reporter().report(Diagnostic::Kind::leak,
                      [&] { return describe_leak(objects) + describe_likely_holders(graph); });
  } catch (const std::exception& error) {
    reporter().report(Diagnostic::Kind::leak, [&] {
      return std::to_string(accounts.collectable_objects()) +
             " tracked objects outlive the runtime, and cannot be listed: " + error.what();
    });
  }
}

}  // namespace ftgc::detail
