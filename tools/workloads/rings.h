// The services that make cyclic garbage: `churn`, where it dies young, `aging`, where it dies old,
// and `mixed`, where it does both.
#pragma once

#include <algorithm>
#include <cstddef>
#include <utility>

#include "workloads/random.h"
#include "workloads/system.h"

namespace ftgc::workloads {

inline constexpr std::size_t kRingNodes = 10;
inline constexpr std::size_t kRingsPerRequest = 10;

template <System S>
Handle<S, Node<S>> make_ring() {
  auto first = make_node<S>();
  auto last = first;
  for (std::size_t made = 1; made < kRingNodes; ++made) {
    auto node = make_node<S>();
    node->left = std::move(last);
    last = std::move(node);
  }
  first->left = std::move(last);
  return first;
}

template <System S>
bool is_ring(const Node<S>* first) {
  const Node<S>* node = first;
  for (std::size_t steps = 1; node != nullptr && steps <= kRingNodes; ++steps) {
    node = target_of(node->left);
    if (node == first) return steps == kRingNodes;
  }
  return false;
}

// A request makes and drops rings.
template <System S>
struct Churn {
  static constexpr std::size_t kNodesPerRequest = kRingsPerRequest * kRingNodes;

  void prepare(unsigned /*thread*/, unsigned /*threads*/) {}
  void request() {
    for (std::size_t ring = 0; ring < kRingsPerRequest; ++ring) use(target_of(make_ring<S>()));
  }
  void verify() const {}  // it keeps nothing
};

// Slots hold a ring each. A request overwrites random slots of its thread's share with new rings.
template <System S>
class Aging {
 public:
  static constexpr std::size_t kNodesPerRequest = kRingsPerRequest * kRingNodes;

  // The slots of all threads together hold `live_nodes`, but each thread has at least one.
  explicit Aging(std::size_t live_nodes) : all_slots_(live_nodes / kRingNodes) {}

  void prepare(unsigned thread, unsigned threads) {
    random_ = Random(thread);
    slots_.resize(std::max<std::size_t>(1, (all_slots_ + thread) / threads));
    for (auto& slot : slots_) slot = make_ring<S>();
  }

  void request() {
    for (std::size_t ring = 0; ring < kRingsPerRequest; ++ring) replace_a_ring();
  }
  void replace_a_ring() { slots_[random_.below(slots_.size())] = make_ring<S>(); }

  void verify() const {
    for (const auto& slot : slots_) expect(is_ring<S>(target_of(slot)), "a live ring is broken");
  }

 private:
  std::size_t all_slots_;
  Handles<S, Node<S>> slots_;
  Random random_{0};
};

// Of a request's rings, one overwrites a slot and the others are dropped at once.
template <System S>
class Mixed {
 public:
  static constexpr std::size_t kNodesPerRequest = kRingsPerRequest * kRingNodes;

  // The slots add a tenth to the caller's live nodes, or enough that their rings grow old.
  explicit Mixed(std::size_t live_nodes) : old_(std::max<std::size_t>(live_nodes / 10, 10'000)) {}

  void prepare(unsigned thread, unsigned threads) { old_.prepare(thread, threads); }
  void request() {
    old_.replace_a_ring();
    for (std::size_t ring = 1; ring < kRingsPerRequest; ++ring) use(target_of(make_ring<S>()));
  }
  void verify() const { old_.verify(); }

 private:
  Aging<S> old_;
};

}  // namespace ftgc::workloads
