// V8's format is JSON: flat arrays of numbers for nodes and edges, laid out as its "meta" says, and
// a table of strings. DevTools reads it as a stream, so the keys must come in this order.
//
// Node 0 is the root. It points at a group for each kind of anchor, and those at the objects.
#include "runtime/observe/v8_format.h"

#include <absl/strings/str_cat.h>

#include <algorithm>
#include <array>
#include <initializer_list>
#include <utility>

#include "runtime/observe/output_file.h"
#include "runtime/observe/quote.h"
#include "runtime/observe/retention.h"

namespace ftgc::detail {
namespace {

constexpr const char* kMeta =
    R"({"node_fields":["type","name","id","self_size","edge_count"],)"
    R"("node_types":[["hidden","array","string","object","code","closure","regexp","number",)"
    R"("native","synthetic"],"string","number","number","number"],)"
    R"("edge_fields":["type","name_or_index","to_node"],)"
    R"("edge_types":[["context","element","property","internal","hidden","shortcut","weak"],)"
    R"("string_or_number","node"]})";
constexpr std::size_t kNodeFields = 5;
constexpr std::size_t kObjectNode = 3;
constexpr std::size_t kSyntheticNode = 9;
constexpr std::size_t kElementEdge = 1;
constexpr std::size_t kShortcutEdge = 5;

// In the order of Anchor, with garbage for Anchor::none.
constexpr std::array kGroupNames{"(garbage)",  "(Roots)",         "(outside references)",
                                 "(immortal)", "(frozen cycles)", "(untracked cycles)"};
constexpr std::size_t kGarbageGroup = 0;
// The root and the groups come before the objects, and their names before those of the types.
constexpr std::size_t kFirstObject = 1 + kGroupNames.size();

class V8Writer {
 public:
  V8Writer(const HeapGraph& graph, const std::string& file) : graph_(graph), file_(file) {
    const Retention retention = find_retention(graph);
    for (NodeIndex node = 0; node < graph.nodes.size(); ++node) {
      if (retention.holder[node] != kNoNode) continue;
      groups_[static_cast<std::size_t>(retention.anchor[node])].push_back(node);
    }
  }

  void write() {
    std::size_t edges = groups_.size() + graph_.edges.size();
    for (const auto& group : groups_) edges += group.size();
    absl::StrAppend(&buffer_, R"({"snapshot":{"meta":)", kMeta, R"(,"node_count":)",
                    kFirstObject + graph_.nodes.size(), R"(,"edge_count":)", edges,
                    R"(,"trace_function_count":0})");
    write_nodes();
    write_edges();
    write_strings();
    file_.write(buffer_ += "}\n");
    file_.close();
  }

 private:
  // DevTools takes what a root's shortcuts to ordinary nodes reach for the program's own objects,
  // and leaves other edges into them out of retained sizes. So garbage alone hangs elsewhere.
  void write_nodes() {
    begin_array("nodes");
    row({kSyntheticNode, 0, 1, 0, groups_.size()});
    for (std::size_t group = 0; group < groups_.size(); ++group) {
      const std::size_t type = group == kGarbageGroup ? kSyntheticNode : kObjectNode;
      row({type, 1 + group, 2 + group, 0, groups_[group].size()});
    }
    const bool by_address = addresses_fit_ids();
    for (NodeIndex index = 0; index < graph_.nodes.size(); ++index) {
      const HeapGraph::Node& node = graph_.nodes[index];
      const std::size_t id = kFirstId + (by_address ? cell_of(node) % kIds : index);
      row({kObjectNode, kFirstObject + node.type, id,
           std::min<std::size_t>(node.all_bytes(), UINT32_MAX), graph_.targets(index).size()});
    }
    buffer_ += ']';
  }

  void write_edges() {
    begin_array("edges");
    for (std::size_t group = 0; group < groups_.size(); ++group) {
      const std::size_t type = group == kGarbageGroup ? kElementEdge : kShortcutEdge;
      row({type, 1 + group, (1 + group) * kNodeFields});
    }
    for (const auto& group : groups_) write_edges_to(group);
    for (NodeIndex node = 0; node < graph_.nodes.size(); ++node) {
      write_edges_to(graph_.targets(node));
    }
    buffer_ += ']';
  }

  void write_edges_to(std::span<const NodeIndex> targets) {
    for (std::size_t index = 0; index < targets.size(); ++index) {
      row({kElementEdge, index, (kFirstObject + targets[index]) * kNodeFields});
    }
  }

  void write_strings() {
    begin_array("strings");
    buffer_ += R"("")";
    for (const char* name : kGroupNames) absl::StrAppend(&buffer_, ",\n", json_string(name));
    for (const HeapGraph::Type& type : graph_.types) {
      absl::StrAppend(&buffer_, ",\n", json_string(type.name));
    }
    buffer_ += ']';
  }

  // DevTools compares two snapshots by ids of 32 bits, so an object's id comes from its address.
  // No two headers start in one cell of 32 bytes, so ids are unique within 128 GiB.
  static constexpr std::size_t kFirstId = kFirstObject + 1;
  static constexpr std::size_t kIds = UINT32_MAX - kFirstId;
  static std::size_t cell_of(const HeapGraph::Node& node) {
    return reinterpret_cast<std::uintptr_t>(node.address) / 32;
  }
  [[nodiscard]] bool addresses_fit_ids() const {
    if (graph_.nodes.empty()) return true;
    const auto [lowest, highest] = std::ranges::minmax_element(graph_.nodes, {}, cell_of);
    return cell_of(*highest) - cell_of(*lowest) < kIds;
  }

  void begin_array(const char* name) {
    absl::StrAppend(&buffer_, ",\n\"", name, "\":[");
    separator_ = "";
  }

  void row(std::initializer_list<std::size_t> fields) {
    constexpr std::size_t kBufferBytes = 64 * 1024;
    for (const std::size_t field : fields) {
      absl::StrAppend(&buffer_, std::exchange(separator_, ","), field);
    }
    buffer_ += '\n';
    if (buffer_.size() < kBufferBytes) return;
    file_.write(buffer_);
    buffer_.clear();
  }

  const HeapGraph& graph_;
  OutputFile file_;
  std::array<std::vector<NodeIndex>, kGroupNames.size()> groups_;
  std::string buffer_;
  const char* separator_ = "";
};

}  // namespace

void write_v8_snapshot(const HeapGraph& graph, const std::string& file) {
  V8Writer(graph, file).write();
}

}  // namespace ftgc::detail
