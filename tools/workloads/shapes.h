// Live heaps at the two extremes for a parallel marker: no breadth, and no depth.
#pragma once

#include <cmath>
#include <cstddef>
#include <utility>

#include "workloads/system.h"

namespace ftgc::workloads {

template <System S>
class Chain {
 public:
  explicit Chain(std::size_t size) : size_(size) {
    Handle<S, Node<S>> head{};
    for (std::size_t made = 0; made < size; ++made) {
      auto node = make_node<S>();
      node->left = std::move(head);
      head = std::move(node);
    }
    head_ = std::move(head);
  }
  // Link by link, since a peer may destroy by recursion.
  ~Chain() {
    while (head_) head_ = head_->left;
  }
  Chain(const Chain&) = delete;
  Chain& operator=(const Chain&) = delete;

  void verify() const {
    std::size_t length = 0;
    for (auto* node = target_of(head_); node != nullptr; node = target_of(node->left)) ++length;
    expect(length == size_, "the chain is broken");
  }

 private:
  std::size_t size_;
  Root<S, Node<S>> head_{};
};

// Two levels, each of which fans out by the square root of the size.
template <CycleCollector S>
class WideTree {
 public:
  explicit WideTree(std::size_t size)
      : fan_out_(static_cast<std::size_t>(std::sqrt(static_cast<double>(size)))) {
    top_ = S::make_array(fan_out_);
    for (auto& branch : top_->edges()) {
      branch = S::make_array(fan_out_);
      for (auto& leaf : branch->edges()) leaf = S::make_array(0);
    }
  }

  [[nodiscard]] std::size_t size() const noexcept { return 1 + fan_out_ + fan_out_ * fan_out_; }

  void verify() const {
    for (const auto& branch : top_->edges()) {
      expect(branch && branch->edges().size() == fan_out_, "the wide tree has lost a branch");
      for (const auto& leaf : branch->edges()) {
        expect(leaf && leaf->edges().empty(), "the wide tree has lost a leaf");
      }
    }
  }

 private:
  std::size_t fan_out_;
  Root<S, typename S::Array> top_{};
};

}  // namespace ftgc::workloads
