#pragma once

#include <cstddef>
#include <vector>

#include "gc/heap/map_marks.h"
#include "gc/heap/spans.h"

namespace ftgc::detail {

// A list of objects in the block map, at a bit each. They must stay tracked until they are read.
class PackedObjects {
 public:
  void reserve(std::size_t runs) { runs_.reserve(runs); }
  void add(block_map::Run run) {
    if (run.granules == 0) return;
    runs_.push_back(run);
    size_ += block_map::count_bits(run.granules);
  }

  [[nodiscard]] std::size_t size() const noexcept { return size_; }
  [[nodiscard]] std::size_t runs() const noexcept { return runs_.size(); }

  // A list of those in the runs from `first` to `end`. Throws std::bad_alloc.
  [[nodiscard]] PackedObjects copy_runs(std::size_t first, std::size_t end) const {
    PackedObjects copy;
    copy.may_have_spans_ = may_have_spans_;
    copy.reserve(end - first);
    for (; first != end; ++first) copy.add(runs_[first]);
    return copy;
  }

  void prefetch_run(std::size_t index) const noexcept { runs_[index].prefetch<true>(); }
  void prefetch_entries_of_run(std::size_t index) const noexcept {
    if (may_have_spans_) prefetch_entries(runs_[index], [](const Header*) { return true; });
  }
  // `type_flags` has at least those of every object.
  void note_types(std::uint32_t type_flags) noexcept {
    may_have_spans_ = (type_flags & kHasSpan) != 0;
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
  bool may_have_spans_ = true;
};

}  // namespace ftgc::detail
