#pragma once

#include <bit>
#include <cstddef>
#include <vector>

#include "gc/heap/map_marks.h"

namespace ftgc::detail {

// A list of objects in the block map, at a bit each. They must stay tracked until they are read.
class PackedObjects {
 public:
  void reserve(std::size_t runs) { runs_.reserve(runs); }
  void add(block_map::Run run) {
    if (run.granules == 0) return;
    runs_.push_back(run);
    size_ += static_cast<std::size_t>(std::popcount(run.granules));
  }

  [[nodiscard]] std::size_t size() const noexcept { return size_; }
  [[nodiscard]] std::size_t runs() const noexcept { return runs_.size(); }

  void prefetch_run(std::size_t index) const noexcept {
    const block_map::Run run = runs_[index];
    // A bit for each pair of granules in which, or just before which, an object begins.
    const std::uint64_t touched = run.granules | run.granules << 1U;
    for (std::uint64_t lines = (touched | touched >> 1U) & 0x5555555555555555; lines != 0;
         lines &= lines - 1) {
      const std::uintptr_t granule = run.first + static_cast<unsigned>(std::countr_zero(lines));
      __builtin_prefetch(reinterpret_cast<void*>(granule << block_map::kGranuleShift), 1);
    }
  }
  template <class Visit>
  [[gnu::always_inline]] void for_each_in_run(std::size_t index, Visit visit) const {
    runs_[index].for_each([&](void* at) { visit(static_cast<Header*>(at)); });
  }
  template <class Visit>
  void for_each(Visit visit) const {
    for (std::size_t index = 0; index < runs(); ++index) for_each_in_run(index, visit);
  }

 private:
  std::vector<block_map::Run> runs_;
  std::size_t size_ = 0;
};

}  // namespace ftgc::detail
