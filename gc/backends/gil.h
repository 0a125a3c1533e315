#pragma once

#include <cstddef>

#include "gc/backends/list_backend.h"

namespace ftgc::detail {

// CPython's three generations. Only the holder of the single lock touches its members.
class GilBackend final : public ListBackend {
 public:
  using ListBackend::ListBackend;

  [[nodiscard]] int generation_of(Space space) const noexcept override {
    return static_cast<int>(index_of(space) - index_of(Space::young));
  }
  [[nodiscard]] pacer::Measurements measure() const noexcept override;
  CollectResult collect(Mutator& self, int generation, Reason reason) noexcept override;

 private:
  CollectResult take_step(Mutator& self) noexcept override;

  // Relaxed: they only steer, and a visitor may measure without the lock.
  Atomic<std::size_t> young_collections_;   // since the middle generation was last collected
  Atomic<std::size_t> middle_collections_;  // since the last full collection
  int next_step_ = 0;
};

}  // namespace ftgc::detail
