#pragma once

#include <ftgc/detail/bad_index.h>
#include <ftgc/edges.h>
#include <ftgc/make.h>
#include <ftgc/tail.h>

#include <algorithm>
#include <array>
#include <cstddef>
#include <iterator>
#include <utility>

namespace ftgc {

// A fixed sequence of references, in one allocation. It never changes, so any threads may read it
// at once. A collection untracks it if it holds only untracked objects.
class Tuple final : public Object {
  Tail<Field<Object>> items_;

 public:
  using Edges = ftgc::Edges<&Tuple::items_>;
  static constexpr bool immutable_edges = true;

  // Each item is a handle of any kind and type, or nullptr.
  template <class... Items>
  static Ref<Tuple> of(Items&&... items) {
    // Taken first: `make` may run finalizers, which may overwrite the caller's handles.
    return from(
        std::array<Ref<Object>, sizeof...(Items)>{Ref<Object>(std::forward<Items>(items))...});
  }

  // From a range of handles that knows its size. For a List that others change, pass its snapshot.
  template <class Range>
  static Ref<Tuple> from(Range&& items) {
    return make_with_tail<Tuple, Field<Object>>(std::ranges::size(items), items);
  }

  // For `from`.
  template <class Range>
  Tuple(TailSpace<Field<Object>> space, Range& items) : items_(std::move(space)) {
    auto next = std::ranges::begin(items);
    for (std::size_t i = 0; i != size() && next != std::ranges::end(items); ++i, ++next) {
      items_[i] = Ref<Object>(*next);
      // The single lock may be what guards the range.
      if ((i + 1) % detail::kLoopStep == 0) detail::pause_point(detail::LockUse::keep);
    }
  }

  [[nodiscard]] std::size_t size() const noexcept { return items_.size(); }
  [[nodiscard]] bool empty() const noexcept { return items_.empty(); }
  // Throws Error if `index` is past the end.
  [[nodiscard]] Ref<Object> get(std::size_t index) const {
    if (index >= size()) detail::throw_bad_index("Tuple::get", index, size());
    return items_[index];
  }
  // Compares identity.
  [[nodiscard]] bool contains(const Ref<Object>& item) const noexcept {
    return detail::any_in_steps(
        size(), detail::LockUse::keep, [&](std::size_t from, std::size_t to) {
          return std::find(begin() + from, begin() + to, item) != begin() + to;
        });
  }
  [[nodiscard]] const Field<Object>* begin() const noexcept { return items_.begin(); }
  [[nodiscard]] const Field<Object>* end() const noexcept { return items_.end(); }
};

}  // namespace ftgc
