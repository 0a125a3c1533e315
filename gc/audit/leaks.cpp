#include "gc/audit/leaks.h"

#include <absl/strings/str_cat.h>

#include <string>
#include <vector>

#include "gc/audit/heap_graph.h"
#include "gc/heap/accounts.h"
#include "gc/heap/object_vector.h"
#include "gc/report/reporter.h"
#include "gc/report/statistics.h"

namespace ftgc::detail {
namespace {

ObjectVector unexplained_objects(const TrackedObjects& heap) {
  const HeapGraph graph = copy_heap_graph(heap);
  std::vector<bool> explained;
  explained.reserve(graph.nodes.size());
  for (const HeapGraph::Node& node : graph.nodes) {
    // One with no reference is only waiting for its owner to merge it.
    explained.push_back(node.registered_root || node.immortal || node.frozen || node.count == 0);
  }
  graph.spread(explained);
  ObjectVector objects;
  for (std::size_t node = 0; node < graph.nodes.size(); ++node) {
    if (explained[node] || !graph.nodes[node].tracked || graph.nodes[node].leaf) continue;
    objects.push_back(static_cast<Header*>(const_cast<void*>(graph.nodes[node].address)));
  }
  return objects;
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
    const ObjectVector objects = unexplained_objects(heap);
    if (objects.empty()) return;
    reporter().report(Diagnostic::Kind::leak, [&] { return describe_leak(objects); });
  } catch (const std::exception& error) {
    reporter().report(Diagnostic::Kind::leak, [&] {
      return std::to_string(accounts.collectable_objects()) +
             " tracked objects outlive the runtime, and cannot be listed: " + error.what();
    });
  }
}

}  // namespace ftgc::detail
