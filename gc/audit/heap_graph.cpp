#include "gc/audit/heap_graph.h"

#include <absl/container/flat_hash_map.h>

#include <string_view>

#include "gc/counts/shared_count.h"
#include "gc/heap/edges.h"
#include "gc/heap/layout.h"
#include "gc/heap/marks.h"
#include "gc/heap/roots.h"
#include "gc/heap/tables.h"

namespace ftgc::detail {
namespace {

class GraphBuilder {
 public:
  std::uint32_t add(Header* object) {
    make_room_in(node_of_);
    const auto [entry, is_new] =
        node_of_.try_emplace(object, static_cast<std::uint32_t>(graph.nodes.size()));
    if (is_new) graph.nodes.push_back(describe(object));
    return entry->second;
  }

  // Nodes are added as their edges are met.
  void add_edges() {
    for (std::size_t node = 0; node < graph.nodes.size(); ++node) {
      auto* object = static_cast<Header*>(const_cast<void*>(graph.nodes[node].address));
      graph.nodes[node].first_edge = graph.edges.size();
      if (!has_readable_edges(object)) continue;
      for_each_target(object, [&](Header* target) { graph.edges.push_back(add(target)); });
    }
  }

  HeapGraph graph;

 private:
  // A host may untrack an object because its traverse is not safe to call just now.
  static bool has_readable_edges(const Header* object) noexcept {
    return is_finished(object) && (space_of(object) != Space::untracked ||
                                   (type_of(object).flags & (kOpaque | kImmutable)) != kOpaque);
  }

  std::uint32_t type_named(std::string_view name) {
    make_room_in(type_of_);
    const auto [entry, is_new] =
        type_of_.try_emplace(name, static_cast<std::uint32_t>(graph.types.size()));
    if (is_new) graph.types.push_back({std::string(name)});
    return entry->second;
  }

  HeapGraph::Node describe(const Header* object) {
    const TypeInfo* type = object->ob_type.load(relaxed);
    const std::size_t count = host_count(object);
    const Space space = space_of(object);
    return {.address = object,
            .type = type_named(type != nullptr ? type->name : "(under construction)"),
            .bytes = type != nullptr ? block_of(object, *type).bytes : 0,
            .count = count,
            .tracked = space != Space::untracked,
            .frozen = space == Space::frozen,
            .immortal = count == SIZE_MAX};
  }

  absl::flat_hash_map<const Header*, std::uint32_t> node_of_;
  absl::flat_hash_map<std::string_view, std::uint32_t> type_of_;
};

}  // namespace

std::span<const std::uint32_t> HeapGraph::targets(std::size_t node) const noexcept {
  const std::size_t end = node + 1 < nodes.size() ? nodes[node + 1].first_edge : edges.size();
  return std::span(edges).subspan(nodes[node].first_edge, end - nodes[node].first_edge);
}

std::vector<std::size_t> HeapGraph::incoming_edges() const {
  std::vector<std::size_t> incoming(nodes.size());
  for (const std::uint32_t target : edges) ++incoming[target];
  return incoming;
}

void HeapGraph::spread(std::vector<bool>& flags) const {
  std::vector<std::size_t> stack;
  for (std::size_t node = 0; node < nodes.size(); ++node) {
    if (flags[node]) stack.push_back(node);
  }
  while (!stack.empty()) {
    const std::size_t node = stack.back();
    stack.pop_back();
    for (const std::uint32_t target : targets(node)) {
      if (!flags[target]) stack.push_back(target);
      flags[target] = true;
    }
  }
}

HeapGraph copy_heap_graph(const TrackedObjects& heap, std::span<Header* const> first) {
  GraphBuilder builder;
  for (Header* object : first) builder.add(object);
  heap.for_each([&](Header* object, Space /*space*/) { builder.add(object); });
  root_list.for_each_target([&](Header* target) {
    const std::uint32_t node = builder.add(target);
    builder.graph.nodes[node].registered_root = true;
  });
  builder.add_edges();
  return std::move(builder.graph);
}

}  // namespace ftgc::detail
