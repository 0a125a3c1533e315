// The adapter over which every workload is written, so that each memory manager runs the same code.
#pragma once

#include <chrono>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <stdexcept>
#include <string>

namespace ftgc::workloads {

using Clock = std::chrono::steady_clock;
using Seconds = std::chrono::duration<double>;

struct Census {
  std::size_t objects = 0;
  std::size_t bytes = 0;
};

// How far from the truth a system's census may be.
struct CensusError {
  std::size_t objects = 0;  // blocks that are not nodes, such as free lists
  double garbage_kept = 0;  // the share of it that a conservative collector may take for live
};

// A process has one memory manager, so all members are static. Every workload is called on an
// attached thread.
template <class S>
concept System = requires {
  typename S::Object;                                // the base of every node type
  typename S::template Edges<>;                      // lists a type's edges; a leaf has no list
  typename S::template Edge<typename S::Object>;     // strong, inside a node
  typename S::template Handle<typename S::Object>;   // strong, on a stack
  typename S::template Root<typename S::Object>;     // strong, anywhere, and known to the collector
  typename S::template Handles<typename S::Object>;  // a vector of handles
  typename S::Attach;                                // a scope in which a thread may use nodes
  typename S::Detach;                                // a scope in which it may block
  S::safepoint();
  S::set_automatic(true);
  { S::survivors() } -> std::same_as<Census>;  // collects all that it can, then counts the rest
  { S::kCensusError } -> std::convertible_to<CensusError>;
};

template <class S>
concept CycleCollector = System<S> && requires(std::size_t edges) {
  S::collect();
  S::make_array(edges)->edges();  // an S::Array: a node whose edges are counted at run time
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

// Keeps the compiler from leaving out the work that built `object`.
inline void use(const void* object) noexcept { asm volatile("" : : "r"(object) : "memory"); }

// A workload's result is wrong: something live has died, or something dead has not.
class WrongResult : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

inline void expect(bool holds, const char* otherwise) {
  if (!holds) throw WrongResult(otherwise);
}

// Checks that `found` is the `live` objects, after `dropped` others were let go.
template <System S>
void expect_census(Census found, std::size_t live, std::size_t dropped) {
  const CensusError error = S::kCensusError;
  const auto kept = static_cast<std::size_t>(error.garbage_kept * static_cast<double>(dropped));
  if (found.objects + error.objects < live || found.objects > live + error.objects + kept) {
    throw WrongResult(std::to_string(found.objects) + " objects survive, but " +
                      std::to_string(live) + " should");
  }
}

template <System S>
void expect_survivors(std::size_t live, std::size_t dropped) {
  expect_census<S>(S::survivors(), live, dropped);
}

// Nodes made, and the time that took.
struct Throughput {
  std::uint64_t nodes = 0;
  Seconds elapsed{};
};

}  // namespace ftgc::workloads
