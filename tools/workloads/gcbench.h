// GCBench, the benchmark of Ellis, Kovac and Boehm, with a whole copy on each thread.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>

#include "workloads/system.h"
#include "workloads/team.h"
#include "workloads/trees.h"

namespace ftgc::workloads {

template <System S>
struct GcBenchNode : S::Object {
  Edge<S, GcBenchNode> left{}, right{};
  std::array<int, 2> data{};
  using Edges = typename S::template Edges<&GcBenchNode::left, &GcBenchNode::right>;
};

template <System S>
struct NodeWithParent : S::Object {
  Edge<S, NodeWithParent> left{}, right{}, parent{};
  std::array<int, 2> data{};
  using Edges = typename S::template Edges<&NodeWithParent::left, &NodeWithParent::right,
                                           &NodeWithParent::parent>;
};

template <System S>
struct Doubles : S::Object {
  std::array<double, 500'000> values;
};

// Stretches the heap with a large tree, then builds short-lived trees of every second depth, both
// ways, beside a long-lived tree and array. Returns the nodes made.
template <System S, class T>
std::uint64_t gcbench_once(unsigned depth, std::size_t nodes_per_depth) {
  use(target_of(build_bottom_up<S, T>(depth + 2)));
  std::uint64_t made = tree_nodes(depth + 2) + tree_nodes(depth);

  Root<S, T> long_lived;
  long_lived = S::template make<T>();
  grow_top_down<S, T>(long_lived, depth);
  const auto array = S::template make<Doubles<S>>();
  for (std::size_t index = 0; index < array->values.size() / 2; ++index) {
    array->values[index] = static_cast<double>(index);
  }

  for (unsigned short_depth = 4; short_depth <= depth; short_depth += 2) {
    const std::size_t trees = std::max<std::size_t>(1, nodes_per_depth / tree_nodes(short_depth));
    for (std::size_t tree = 0; tree < trees; ++tree) {
      const auto top = S::template make<T>();
      grow_top_down<S, T>(top, short_depth);
      S::safepoint();
    }
    for (std::size_t tree = 0; tree < trees; ++tree) {
      use(target_of(build_bottom_up<S, T>(short_depth)));
      S::safepoint();
    }
    made += 2 * trees * tree_nodes(short_depth);
  }

  expect(is_complete_tree(*long_lived, depth), "the long-lived tree is broken");
  expect(array->values[1000] == 1000, "the long-lived array has changed");
  return made;
}

// The usual sizes are depth 16, and twice the nodes of a tree of depth 18.
template <System S, class T>
Throughput run_gcbench(unsigned threads, unsigned depth, std::size_t nodes_per_depth) {
  std::atomic<std::uint64_t> made = 0;
  const auto work = [&](unsigned /*thread*/) {
    made += gcbench_once<S, T>(depth, nodes_per_depth);
  };
  const Seconds elapsed = run_team<S>({.threads = threads, .work = work});
  return {.nodes = made, .elapsed = elapsed};
}

}  // namespace ftgc::workloads
