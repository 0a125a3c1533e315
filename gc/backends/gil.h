#pragma once

#include <array>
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
  [[nodiscard]] std::array<std::size_t, 3> counts() const noexcept override;
  CollectResult collect(Mutator& self, int generation, Reason reason) noexcept override;

 private:
  CollectResult take_step(Mutator& self) noexcept override;
  void collect_due(Mutator& self) noexcept override;
  [[nodiscard]] int due_generation() const noexcept;

  std::size_t young_collections_ = 0;   // since the middle generation was last collected
  std::size_t middle_collections_ = 0;  // since the last full collection
  std::size_t survivors_of_full_ = 0;
  std::size_t promoted_since_full_ = 0;
  int next_step_ = 0;
};

}  // namespace ftgc::detail
