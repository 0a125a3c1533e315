// The adapter over which every workload is written, so that each memory manager runs the same code.
#pragma once

#include <chrono>
#include <concepts>
#include <cstddef>
#include <stdexcept>
#include <string>

namespace ftgc::workloads {

using Clock = std::chrono::steady_clock;
using Seconds = std::chrono::duration<double>;

struct Census {
  std::size_t objects = 0;
  std::size_t bytes = 0;
};

// A process has one memory manager, so all members are static. Every workload is called on an
// attached thread.
template <class S>
concept System = requires(std::size_t edges) {
  typename S::Object;                               // the base of every node type
  typename S::template Edges<>;                     // lists a node type's edges
  typename S::template Edge<typename S::Array>;     // strong, inside a node
  typename S::template Handle<typename S::Array>;   // strong, on a stack
  typename S::template Root<typename S::Array>;     // the same, and known to the collector
  typename S::template Handles<typename S::Array>;  // a vector of handles
  typename S::Attach;                               // a scope in which a thread may use nodes
  typename S::Detach;                               // a scope in which it may block
  S::make_array(edges)->edges();                    // a node whose edges are counted at run time
  S::safepoint();
  S::set_automatic(true);
  S::collect();
  { S::survivors() } -> std::same_as<Census>;  // collects all that it can, then counts the rest
  { S::kExactCensus } -> std::convertible_to<bool>;
  { S::kCollectsCycles } -> std::convertible_to<bool>;
};

template <class S, class T>
using Handle = typename S::template Handle<T>;
template <class S, class T>
using Handles = typename S::template Handles<T>;
template <class S, class T>
using Root = typename S::template Root<T>;
template <class S, class T>
using Edge = typename S::template Edge<T>;

template <System S>
struct Node : S::Object {
  Edge<S, Node> left{}, right{};
  using Edges = typename S::template Edges<&Node::left, &Node::right>;
};

template <System S>
[[gnu::always_inline]] inline Handle<S, Node<S>> make_node() {
  return S::template make<Node<S>>();
}

// What a handle or an edge points at, with no change to its count.
template <class Pointer>
auto* target_of(const Pointer& pointer) noexcept {
  return pointer ? &*pointer : nullptr;
}

// A workload's result is wrong: something live has died, or something dead has not.
class WrongResult : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

inline void expect(bool holds, const char* otherwise) {
  if (!holds) throw WrongResult(otherwise);
}

// Checks that `live` objects survive, after `dropped` were let go. A conservative collector may
// keep a few of those, and counts its free lists.
template <System S>
Census expect_survivors(std::size_t live, std::size_t dropped) {
  const std::size_t miscount = S::kExactCensus ? 0 : 2000;
  const std::size_t kept = S::kExactCensus ? 0 : dropped / 20;
  const Census found = S::survivors();
  if (found.objects + miscount < live || found.objects > live + miscount + kept) {
    throw WrongResult(std::to_string(found.objects) + " objects survive, but " +
                      std::to_string(live) + " should");
  }
  return found;
}

}  // namespace ftgc::workloads
