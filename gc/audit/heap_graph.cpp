#include "gc/audit/heap_graph.h"

#include <absl/container/flat_hash_map.h>

#include <map>
#include <string_view>

#include "gc/counts/per_thread_counts.h"
#include "gc/counts/shared_count.h"
#include "gc/heap/edges.h"
#include "gc/heap/layout.h"
#include "gc/heap/marks.h"
#include "gc/heap/roots.h"
#include "gc/support/tables.h"
#include "gc/weak/weak_entries.h"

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
    std::vector<std::uint32_t> entries;
    for (std::size_t node = 0; node < graph.nodes.size(); ++node) {
      auto* object = static_cast<Header*>(const_cast<void*>(graph.nodes[node].address));
      graph.nodes[node].first_edge = graph.edges.size();
      for_each_entry_with_target(object, [&](Header* entry) {
        if (hangs_from_target(entry) && is_wanted(entry)) graph.edges.push_back(add(entry));
      });
      if (!has_readable_edges(object)) continue;
      for_each_target(object, [&](Header* target) { graph.edges.push_back(add(target)); });
      for_each_entry_of_table(object, [&](Header* entry) {
        if (hangs_from_target(entry) || !is_wanted(entry)) return;
        graph.edges.push_back(add(entry));
        entries.push_back(graph.edges.back());
      });
    }
    for (const std::uint32_t entry : entries) {
      HeapGraph::Node& node = graph.nodes[entry];
      const auto key =
          node_of_.find(EphemeronKeys(static_cast<const Header*>(node.address)).target);
      if (key != node_of_.end()) node.key = key->second;
    }
  }

  HeapGraph graph;

 private:
  std::uint32_t type_named(std::string_view name) {
    make_room_in(type_of_);
    const auto [entry, is_new] =
        type_of_.try_emplace(name, static_cast<std::uint32_t>(graph.types.size()));
    if (is_new) graph.types.push_back({std::string(name)});
    return entry->second;
  }

  bool is_wanted(const Header* entry) const {
    return space_of(entry) != Space::condemned || node_of_.contains(entry);
  }
  // Collections take a table that is not tracked for alive, and it may be no node.
  static bool hangs_from_target(const Header* entry) noexcept {
    const Header* table = EphemeronKeys(entry).table;
    return (type_of(entry).flags & kTracked) != 0 &&
           (table == nullptr || space_of(table) == Space::untracked);
  }

  HeapGraph::Node describe(const Header* object) {
    const TypeInfo* type = type_if_finished(object);
    std::size_t count = host_count(object);
    if (is_finished(object) && (type->flags & kWeakEntry) != 0) {
      // The link's reference is then only the collector's to drop.
      const EphemeronKeys keys(object);
      if (keys.is_held && keys.target == nullptr) --count;
    }
    const Space space = space_of(object);
    return {.address = object,
            .type = type_named(type != nullptr ? type->name : "(under construction)"),
            .bytes = type != nullptr ? block_of(object, *type).bytes : 0,
            .count = count,
            .tracked = space != Space::untracked,
            .frozen = space == Space::frozen,
            .immortal = count == SIZE_MAX,
            .leaf = type == nullptr || (type->flags & kTracked) == 0,
            .weak = type != nullptr && (type->flags & (kWeakCell | kWeakEntry)) != 0};
  }

  absl::flat_hash_map<const Header*, std::uint32_t> node_of_;
  absl::flat_hash_map<std::string_view, std::uint32_t> type_of_;
};

}  // namespace

// A host may untrack an object because its traverse is not safe to call just now.
bool has_readable_edges(const Header* object) noexcept {
  return is_finished(object) &&
         (space_of(object) != Space::untracked ||
          (type_of(object).flags & (kCustomTraced | kImmutable)) != kCustomTraced);
}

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
  std::multimap<std::size_t, std::size_t> waiting_for;
  const auto reach = [&](std::size_t node) {
    if (flags[node]) return;
    if (const std::uint32_t key = nodes[node].key; key != kNoKey && !flags[key]) {
      waiting_for.emplace(key, node);
      return;
    }
    flags[node] = true;
    stack.push_back(node);
  };
  while (!stack.empty()) {
    const std::size_t node = stack.back();
    stack.pop_back();
    for (const std::uint32_t target : targets(node)) reach(target);
    for (auto [waiting, end] = waiting_for.equal_range(node); waiting != end; ++waiting) {
      reach(waiting->second);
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
