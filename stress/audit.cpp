#include "stress/audit.h"

#include <absl/container/flat_hash_map.h>

#include <string>
#include <vector>

namespace ftgc::stress {
namespace {

// Each reachable node, and how many slots and edges lead to it. It holds no references.
using Census = absl::flat_hash_map<const Object*, std::size_t>;

Census take_census(const Graph& graph) {
  Census census;
  std::vector<Ref<Node>> waiting = graph.entry_points();
  while (!waiting.empty()) {
    const Ref<Node> node = std::move(waiting.back());
    waiting.pop_back();
    if (census[node.get()]++ != 0) continue;
    node->attach(nullptr);
    for (std::size_t edge = 0; edge != Node::kEdges; ++edge) {
      if (Ref<Node> target = node->follow(edge)) waiting.push_back(std::move(target));
    }
  }
  return census;
}

void require_equal(std::size_t found, std::size_t expected, const char* what) {
  if (found == expected) return;
  fail(std::string(what) + ": " + std::to_string(found) + ", but should be " +
       std::to_string(expected));
}

}  // namespace

void verify_heap(const Runtime& runtime) {
  std::string faults;
  for (const std::string& fault : runtime.verify_heap()) faults += "\n  " + fault;
  if (!faults.empty()) fail("the heap verifier found faults:" + faults);
}

void collect_everything(Runtime& runtime) {
  require(runtime.collect().status == CollectResult::Status::done, "a collection did not finish");
}

void audit_reachability(Runtime& runtime, const Graph& graph) {
  const Census before = take_census(graph);
  collect_everything(runtime);
  const Census census = take_census(graph);
  require(census == before, "a collection changed the reachable graph");

  std::size_t mortals = 0;
  for (const auto& [node, references] : census) {
    if (is_immortal(*node)) continue;
    ++mortals;
    require_equal(ref_count(*node), references, "the count of a reachable object");
  }
  require_equal(ledger::mortals(), mortals, "objects alive after a full collection");

  std::size_t listed = 0;
  for (const Ref<Object>& object : runtime.objects()) {
    if (census.contains(object.get()) && !is_immortal(*object)) ++listed;
  }
  require_equal(listed, mortals, "reachable objects that Runtime::objects lists");
  verify_heap(runtime);
}

void audit_emptiness(Runtime& runtime) {
  collect_everything(runtime);
  require_equal(ledger::mortals(), 0, "objects alive after everything was dropped and collected");
  verify_heap(runtime);
}

}  // namespace ftgc::stress
