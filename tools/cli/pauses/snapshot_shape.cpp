// V8's format has two flat arrays of numbers. Each node is a row of the first, and its edges are
// the next rows of the second. Node 0 has a shortcut to each group of objects that are held from
// outside the heap, and another kind of edge to the garbage.
#include "tools/cli/pauses/snapshot_shape.h"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <istream>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

#include "tools/cli/machine_memory.h"
#include "tools/cli/report/bounded_json.h"
#include "tools/cli/report/limits.h"
#include "tools/cli/report/units.h"

namespace ftgc::cli {
namespace {

constexpr std::uint32_t kObjectNode = 3;
constexpr std::uint32_t kShortcutEdge = 5;
constexpr std::uint32_t kWeakEdge = 6;

[[noreturn]] void refuse_snapshot(const std::string& cause) {
  throw std::runtime_error("this is not a heap snapshot of ftgc's: " + cause);
}

struct SnapshotTable {
  [[nodiscard]] std::size_t rows() const { return cells.size() / fields.size(); }
  [[nodiscard]] std::size_t column(const std::string& field) const {
    const auto found = std::ranges::find(fields, field);
    if (found == fields.end()) refuse_snapshot("its meta names no field '" + field + "'");
    return static_cast<std::size_t>(found - fields.begin());
  }
  [[nodiscard]] std::uint32_t at(std::size_t row, std::size_t column) const {
    return cells[row * fields.size() + column];
  }

  std::vector<std::string> fields;
  std::vector<std::uint32_t> cells;
};

class SnapshotTables {
 public:
  explicit SnapshotTables(std::streambuf& text) {
    std::istream input(&text);
    // The parser builds only what the callback keeps, which is the two outer levels' brackets.
    const Json outline = Json::parse(input, [this](int depth, Event event, const Json& value) {
      return take(static_cast<std::size_t>(depth), event, value);
    });
    if (!outline.is_object()) refuse_snapshot("it is no JSON object");
  }

  SnapshotTable nodes;
  SnapshotTable edges;

 private:
  using Event = Json::parse_event_t;

  bool take(std::size_t depth, Event event, const Json& value) {
    if (depth > kMaxDepth) refuse_snapshot("it is nested too deeply");
    if (event == Event::key) {
      key_ = value.get<std::string>();
      cells_ = depth != 1        ? nullptr
               : key_ == "nodes" ? &nodes.cells
               : key_ == "edges" ? &edges.cells
                                 : nullptr;
    }
    if (event != Event::value) return true;
    if (cells_ != nullptr) {
      add_cell(value);
    } else if (value.is_string() && (key_ == "node_fields" || key_ == "edge_fields")) {
      (key_ == "node_fields" ? nodes : edges).fields.push_back(value.get<std::string>());
    }
    return false;
  }

  void add_cell(const Json& value) {
    if (!value.is_number_unsigned() || value.get<std::uint64_t>() > UINT32_MAX) {
      refuse_snapshot("'" + key_ + "' holds " + value.dump() + ", and not a 32-bit whole number");
    }
    if (nodes.cells.size() + edges.cells.size() >= most_cells_) {
      throw std::runtime_error("the snapshot is past the limit of " +
                               counted(most_cells_, "number") + " on this machine");
    }
    cells_->push_back(value.get<std::uint32_t>());
  }

  // A quarter of the machine's memory.
  const std::size_t most_cells_ =
      std::min<std::size_t>(machine_memory_bytes() / 4 / sizeof(std::uint32_t), UINT32_MAX);
  std::string key_;
  std::vector<std::uint32_t>* cells_ = nullptr;
};

// Every node, with its edges that keep an object alive. The roots are the nodes in the groups.
HeapShape graph_of(const SnapshotTables& tables) {
  const SnapshotTable& nodes = tables.nodes;
  const SnapshotTable& edges = tables.edges;
  const std::size_t node_type = nodes.column("type");
  const std::size_t edge_count = nodes.column("edge_count");
  const std::size_t edge_type = edges.column("type");
  const std::size_t to_node = edges.column("to_node");
  if (nodes.rows() == 0) refuse_snapshot("it has no nodes");

  HeapShape graph;
  std::size_t edge = 0;
  for (std::size_t node = 0; node < nodes.rows(); ++node) {
    const std::size_t end = edge + nodes.at(node, edge_count);
    if (end > edges.rows()) refuse_snapshot("its nodes have more edges than it lists");
    for (; edge < end; ++edge) {
      const std::size_t cell = edges.at(edge, to_node);
      const std::size_t target = cell / nodes.fields.size();
      if (cell % nodes.fields.size() != 0 || target >= nodes.rows()) {
        refuse_snapshot("an edge leads to " + std::to_string(cell) + ", where no node starts");
      }
      const std::uint32_t type = edges.at(edge, edge_type);
      // Other nodes stand for memory that no collection reads.
      const bool is_object = nodes.at(target, node_type) == kObjectNode;
      if (is_object && (node == 0 ? type == kShortcutEdge : type != kWeakEdge)) {
        graph.targets.push_back(static_cast<std::uint32_t>(target));
      }
    }
    graph.first_edge.push_back(static_cast<std::uint32_t>(graph.targets.size()));
  }
  if (edge != edges.rows()) refuse_snapshot("it lists more edges than its nodes have");
  for (const std::uint32_t group : graph.targets_of(0)) {
    const auto held = graph.targets_of(group);
    if (graph.roots.size() + held.size() > edges.rows()) refuse_snapshot("it repeats a group");
    graph.roots.insert(graph.roots.end(), held.begin(), held.end());
  }
  return graph;
}

// Objects keep their order, on which the speed of a collection depends.
HeapShape reachable_part(const HeapShape& graph) {
  std::vector<bool> is_reached(graph.objects());
  for (std::vector<std::uint32_t> unvisited = graph.roots; !unvisited.empty();) {
    const std::uint32_t node = unvisited.back();
    unvisited.pop_back();
    if (is_reached[node]) continue;
    is_reached[node] = true;
    const auto targets = graph.targets_of(node);
    unvisited.insert(unvisited.end(), targets.begin(), targets.end());
  }
  std::vector<std::uint32_t> number(graph.objects());
  for (std::uint32_t node = 0, next = 0; node < graph.objects(); ++node) {
    if (is_reached[node]) number[node] = next++;
  }

  HeapShape shape;
  for (const std::uint32_t root : graph.roots) shape.roots.push_back(number[root]);
  for (std::size_t node = 0; node < graph.objects(); ++node) {
    if (!is_reached[node]) continue;
    for (const std::uint32_t target : graph.targets_of(node)) {
      shape.targets.push_back(number[target]);
    }
    shape.first_edge.push_back(static_cast<std::uint32_t>(shape.targets.size()));
  }
  return shape;
}

}  // namespace

HeapShape snapshot_shape(std::streambuf& text) {
  const HeapShape graph = graph_of(SnapshotTables(text));
  return reachable_part(graph);
}

}  // namespace ftgc::cli
