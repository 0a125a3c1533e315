#include "runtime/observe/retention.h"

#include <algorithm>
#include <span>
#include <utility>

namespace ftgc::detail {
namespace {

std::vector<std::size_t> count_outside_references(const HeapGraph& graph) {
  std::vector<std::size_t> counts;
  counts.reserve(graph.nodes.size());
  for (const HeapGraph::Node& node : graph.nodes) counts.push_back(node.immortal ? 0 : node.count);
  for (const NodeIndex target : graph.edges) {
    if (counts[target] != 0) --counts[target];  // a faulty traverse may report too many
  }
  return counts;
}

void add_anchor(Retention& retention, NodeIndex node, Anchor anchor) {
  retention.anchor[node] = anchor;
  retention.alive.push_back(node);
}

// Breadth first, from alive[next] on.
void spread(const HeapGraph& graph, Retention& retention, std::size_t next) {
  for (; next < retention.alive.size(); ++next) {
    const NodeIndex source = retention.alive[next];
    for (const NodeIndex target : graph.targets(source)) {
      if (retention.is_alive(target)) continue;
      retention.holder[target] = source;
      retention.alive.push_back(target);
    }
  }
}

bool collections_skip(const HeapGraph::Node& node) { return node.frozen || !node.tracked; }

// Finds the frozen and untracked objects that lie on cycles among those not yet known to be alive.
// It is Tarjan's search for strongly connected components, with a stack of its own.
class HiddenCycleSearch {
 public:
  HiddenCycleSearch(const HeapGraph& graph, const Retention& retention)
      : graph_(graph), lowest_(graph.nodes.size(), kUnseen) {
    for (const NodeIndex node : retention.alive) lowest_[node] = kSettled;
  }

  std::vector<NodeIndex> run() && {
    for (NodeIndex node = 0; node < graph_.nodes.size(); ++node) {
      if (lowest_[node] == kUnseen && collections_skip(graph_.nodes[node])) enter(node);
      while (!path_.empty()) step();
    }
    return std::move(found_);
  }

 private:
  static constexpr std::size_t kUnseen = SIZE_MAX - 1;
  static constexpr std::size_t kSettled = SIZE_MAX;

  struct Frame {
    NodeIndex node;
    std::size_t position;  // in open_
    std::span<const NodeIndex> edges_left;
    bool on_cycle = false;
  };

  void enter(NodeIndex node) {
    lowest_[node] = open_.size();
    path_.push_back({node, open_.size(), graph_.targets(node)});
    open_.push_back(node);
  }

  void step() {
    Frame& frame = path_.back();
    if (frame.edges_left.empty()) {
      if (lowest_[frame.node] == frame.position) settle_component(frame);
      path_.pop_back();
      return;
    }
    const NodeIndex target = frame.edges_left.front();
    if (lowest_[target] == kUnseen) return enter(target);  // this edge comes up again afterwards
    frame.on_cycle |= lowest_[target] != kSettled;
    lowest_[frame.node] = std::min(lowest_[frame.node], lowest_[target]);
    frame.edges_left = frame.edges_left.subspan(1);
  }

  void settle_component(const Frame& first) {
    for (const NodeIndex member : std::span(open_).subspan(first.position)) {
      lowest_[member] = kSettled;
      if (first.on_cycle && collections_skip(graph_.nodes[member])) found_.push_back(member);
    }
    open_.resize(first.position);
  }

  const HeapGraph& graph_;
  std::vector<std::size_t> lowest_;  // by node: the lowest position in open_ that it reaches
  std::vector<NodeIndex> open_;
  std::vector<Frame> path_;
  std::vector<NodeIndex> found_;
};

}  // namespace

Retention find_retention(const HeapGraph& graph, NodeIndex released) {
  Retention retention{.outside_references = count_outside_references(graph),
                      .anchor = std::vector(graph.nodes.size(), Anchor::none),
                      .holder = std::vector(graph.nodes.size(), kNoNode),
                      .alive = {}};
  for (NodeIndex index = 0; index < graph.nodes.size(); ++index) {
    const HeapGraph::Node& node = graph.nodes[index];
    if (node.immortal) {
      add_anchor(retention, index, Anchor::immortal);
    } else if (index != released && retention.outside_references[index] != 0) {
      add_anchor(retention, index, node.registered_root ? Anchor::root : Anchor::outside);
    }
  }
  spread(graph, retention, 0);

  // Being frozen or untracked keeps nothing alive by itself: such objects die by their counts.
  const std::size_t reached = retention.alive.size();
  for (const NodeIndex node : HiddenCycleSearch(graph, retention).run()) {
    add_anchor(retention, node,
               graph.nodes[node].frozen ? Anchor::frozen_cycle : Anchor::untracked_cycle);
  }
  spread(graph, retention, reached);
  return retention;
}

}  // namespace ftgc::detail
