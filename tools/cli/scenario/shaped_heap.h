#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "tools/cli/scenario/heap_shape.h"
#include "workloads/system.h"

namespace ftgc::cli {

// Copies of a shape as live objects, held by one root. The shape must outlive it.
template <workloads::System S>
class ShapedHeap {
 public:
  ShapedHeap(const HeapShape& shape, std::size_t copies) : shape_(shape), copies_(copies) {
    root_ = S::make_array(copies * shape.roots.size());
    workloads::Handles<S, Array> objects(shape.objects());
    for (std::size_t copy = 0, slot = 0; copy < copies; ++copy) {
      for (std::size_t index = 0; index < objects.size(); ++index) {
        objects[index] = S::make_array(shape.targets_of(index).size());
      }
      for (std::size_t index = 0; index < objects.size(); ++index) {
        auto edge = objects[index]->edges().begin();
        for (const std::uint32_t target : shape.targets_of(index)) *edge++ = objects[target];
      }
      for (const std::uint32_t root : shape.roots) root_->edges()[slot++] = objects[root];
    }
  }

  // Throws WrongResult unless every copy still has the shape.
  void verify() const {
    for (std::size_t copy = 0, slot = 0; copy < copies_; ++copy) {
      std::vector<Array*> found(shape_.objects());
      std::vector<std::uint32_t> unchecked;
      const auto follow = [&](const auto& edge, std::uint32_t index) {
        if (found[index] == nullptr) {
          found[index] = workloads::target_of(edge);
          unchecked.push_back(index);
        }
        workloads::expect(edge && &*edge == found[index], kChanged);
      };
      for (const std::uint32_t root : shape_.roots) follow(root_->edges()[slot++], root);
      while (!unchecked.empty()) {
        const auto targets = shape_.targets_of(unchecked.back());
        const auto edges = found[unchecked.back()]->edges();
        unchecked.pop_back();
        workloads::expect(edges.size() == targets.size(), kChanged);
        for (std::size_t edge = 0; edge < edges.size(); ++edge) follow(edges[edge], targets[edge]);
      }
    }
  }

 private:
  using Array = typename S::Array;
  static constexpr const char* kChanged = "the scenario's live heap has changed";

  const HeapShape& shape_;
  std::size_t copies_;
  workloads::Root<S, Array> root_{};
};

}  // namespace ftgc::cli
