// `trees` and `churn` with nodes that have a `traverse`, in C++ and through the C API.
#pragma once

#include <ftgc/ftgc.h>
#include <ftgc/ftgc_c.h>

#include <cstddef>
#include <utility>

#include "tools/bench/workers/common_workloads.h"
#include "workloads/ftgc_system.h"

namespace ftgc::bench {

struct CxxNodes {
  struct Node : Object {
    Field<Node> left, right;
    void traverse(Visitor& visit) {
      visit(left);
      visit(right);
    }
  };
  using Handle = Ref<Node>;

  static Handle node(Handle left, Handle right) {
    Handle made = make<Node>();
    made->left = std::move(left);
    made->right = std::move(right);
    return made;
  }
  static Handle copy(const Handle& handle) { return handle; }
  static void link(const Handle& from, Handle to) { from->left = std::move(to); }
  static void drop(Handle& handle) { handle = nullptr; }
};

// As a host in C would write it.
struct CNodes {
  struct Node {
    ftgc_object base;
    Node* left;
    Node* right;
  };
  using Handle = Node*;

  CNodes() {
    ftgc_type_spec spec{};
    spec.struct_size = sizeof spec;
    spec.name = "node";
    spec.size = sizeof(Node);
    spec.traverse = [](void* object, ftgc_visit_fn visit, void* arg) {
      const auto* node = static_cast<Node*>(object);
      FTGC_VISIT(node->left);
      FTGC_VISIT(node->right);
      return 0;
    };
    spec.clear = [](void* object) {
      FTGC_CLEAR(static_cast<Node*>(object)->left);
      FTGC_CLEAR(static_cast<Node*>(object)->right);
    };
    type = ftgc_type_new(&spec);
    expect(type != nullptr, ftgc_last_error_message());
  }
  ~CNodes() { ftgc_decref(type); }
  CNodes(const CNodes&) = delete;
  CNodes& operator=(const CNodes&) = delete;

  static Handle node(Handle left, Handle right) {
    auto* made = static_cast<Node*>(ftgc_new(type));
    expect(made != nullptr, "there is no memory for a node");
    made->left = left;
    made->right = right;
    return made;
  }
  static Handle copy(Handle handle) { return static_cast<Node*>(ftgc_newref(handle)); }
  static void link(Handle from, Handle to) { from->left = to; }
  static void drop(Handle handle) { ftgc_decref(handle); }

  static inline ftgc_type* type = nullptr;
};

template <class Nodes>
typename Nodes::Handle build_traversed_tree(unsigned depth) {
  if (depth == 0) return Nodes::node({}, {});
  auto left = build_traversed_tree<Nodes>(depth - 1);
  return Nodes::node(std::move(left), build_traversed_tree<Nodes>(depth - 1));
}

template <class Nodes>
struct TraversedChurn : Churn<Ftgc> {
  void request() {
    for (std::size_t ring = 0; ring < kRingsPerRequest; ++ring) {
      auto first = Nodes::node({}, {});
      auto last = Nodes::copy(first);
      for (std::size_t made = 1; made < kRingNodes; ++made) last = Nodes::node(std::move(last), {});
      Nodes::link(first, std::move(last));
      Nodes::drop(first);
    }
  }
};

template <class Nodes>
Figures measure_traversed(const Job& job, PauseWatch& pauses) {
  if (job.workload == "churn") {
    [[maybe_unused]] const Nodes nodes;
    return measure_churn<Ftgc>(TraversedChurn<Nodes>(), job, pauses);
  }
  const unsigned depth = tree_depth(job.size);
  const auto work = [&](unsigned /*thread*/) {
    for (std::size_t left = job.count; left > 0; --left) {
      auto tree = build_traversed_tree<Nodes>(depth);
      Nodes::drop(tree);
    }
  };
  Throughput throughput{.nodes = job.threads * job.count * tree_nodes(depth)};
  {
    [[maybe_unused]] const Nodes nodes;
    throughput.elapsed = run_team<Ftgc>({.threads = job.threads, .work = work});
  }
  return check_all_died<Ftgc>(throughput);
}

}  // namespace ftgc::bench
