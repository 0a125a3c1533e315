#include <ftgc/snapshot.h>

#include <ftgc/object_state.h>
#include <ftgc/threads.h>

#include <algorithm>
#include <tuple>

#include "gc/audit/survey.h"
#include "gc/control/inspect.h"
#include "runtime/observe/explanation.h"
#include "runtime/observe/v8_format.h"
#include "runtime/runtime_call.h"

namespace ftgc {
namespace {

using detail::HeapGraph;

std::string show(const detail::Explanation& explanation, HeapSnapshot::Format format) {
  return format == HeapSnapshot::Format::graphviz ? as_graphviz(explanation) : as_text(explanation);
}

}  // namespace

HeapSnapshot::HeapSnapshot(Runtime& runtime) {
  const detail::RuntimeCall call(runtime);
  HeapGraph graph;
  detail::inspect(
      [&](const detail::Backend& backend) {
        graph = detail::copy_heap_graph(backend);
        detail::survey_heap(graph);
      },
      detail::kLongestDeathWait);
  graph_ = std::make_shared<const HeapGraph>(std::move(graph));
}

std::vector<TypeCount> HeapSnapshot::count_by_type() const {
  const Detach working;
  std::vector<TypeCount> counts(graph_->types.size());
  for (const HeapGraph::Node& node : graph_->nodes) {
    TypeCount& count = counts[node.type];
    if (count.objects++ == 0) count.type = graph_->types[node.type].name;
    count.bytes += node.all_bytes();
    count.storage_bytes += node.storage_bytes;
    count.external_bytes += node.external_bytes;
  }
  if (const std::size_t bytes = graph_->ownerless_storage_bytes; bytes != 0) {
    counts.push_back({.type = "(storage outside objects)", .bytes = bytes, .storage_bytes = bytes});
  }
  if (graph_->other_bytes != 0) counts.push_back({.type = "(other)", .bytes = graph_->other_bytes});
  std::ranges::sort(counts, [](const TypeCount& left, const TypeCount& right) {
    return std::tie(right.bytes, left.type) < std::tie(left.bytes, right.type);
  });
  return counts;
}

std::string HeapSnapshot::why_alive(const Object& object, Format format) const {
  // Read first: once this thread detaches, another may drop the object.
  const void* header = detail::header_of(&object);
  const std::string type(type_name(object));
  const Detach working;
  return show(explain_object(*graph_, header, type), format);
}

std::string HeapSnapshot::why_alive(std::string_view type, Format format) const {
  const std::string name(type);  // it may belong to a Type, which another thread may drop
  const Detach working;
  return show(explain_type(*graph_, name), format);
}

void HeapSnapshot::write(const std::string& file) const {
  const Detach working;
  write_v8_snapshot(*graph_, file);
}

}  // namespace ftgc
