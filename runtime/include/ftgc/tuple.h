/// \file
/// A sequence of references that never changes.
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

/// A fixed sequence of references, in one allocation.
///
/// It never changes, so any threads may read it with no lock. A collection untracks a tuple that
/// holds only untracked objects, such as leaves. Later collections then spend nothing on it.
/// \ingroup collections
class Tuple final : public Object {
  Tail<Field<Object>> items_;

 public:
  /// The items are edges.
  using Edges = ftgc::Edges<&Tuple::items_>;
  /// Lets a collection untrack it. See Object.
  static constexpr bool immutable_edges = true;

  /// Makes a tuple, as make() would. Each item is a handle of any type, or `nullptr`.
  template <class... Items>
  static Ref<Tuple> of(Items&&... items) {
    // Taken first: `make` may run finalizers, which may overwrite the caller's handles.
    return from(
        std::array<Ref<Object>, sizeof...(Items)>{Ref<Object>(std::forward<Items>(items))...});
  }

  /// Makes a tuple from a range of handles that knows its size. For a List that other threads may
  /// change, pass List::snapshot().
  template <class Range>
  static Ref<Tuple> from(Range&& items) {
    return make_with_tail<Tuple, Field<Object>>(std::ranges::size(items), items);
  }

  /// Use of() or from() instead.
  template <class Range>
  Tuple(TailSpace<Field<Object>> space, Range& items) : items_(std::move(space)) {
    auto next = std::ranges::begin(items);
    for (std::size_t i = 0; i != size() && next != std::ranges::end(items); ++i, ++next) {
      items_[i] = Ref<Object>(*next);
      // The single lock may be what guards the range.
      if ((i + 1) % detail::kLoopStep == 0) detail::pause_point(detail::LockUse::keep);
    }
  }

  /// Returns the number of items.
  [[nodiscard]] std::size_t size() const noexcept { return items_.size(); }
  /// Says whether it has no items.
  [[nodiscard]] bool empty() const noexcept { return items_.empty(); }
  /// Returns the item at `index`.
  /// \throws Error if `index` is past the end.
  [[nodiscard]] Ref<Object> get(std::size_t index) const {
    if (index >= size()) detail::throw_bad_index("Tuple::get", index, size());
    return items_[index];
  }
  /// Says whether that very object is an item.
  [[nodiscard]] bool contains(const Ref<Object>& item) const noexcept {
    return detail::any_in_steps(
        size(), detail::LockUse::keep, [&](std::size_t from, std::size_t to) {
          return std::find(begin() + from, begin() + to, item) != begin() + to;
        });
  }
  /// Returns a pointer to the first item.
  [[nodiscard]] const Field<Object>* begin() const noexcept { return items_.begin(); }
  /// Returns a pointer past the last item.
  [[nodiscard]] const Field<Object>* end() const noexcept { return items_.end(); }
};

}  // namespace ftgc
