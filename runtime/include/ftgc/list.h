/// \file
/// A list that threads can share.
#pragma once

#include <ftgc/detail/list_items.h>
#include <ftgc/edges.h>
#include <ftgc/error.h>
#include <ftgc/locks.h>

#include <ftgc/detail/index_iterator.h>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <optional>
#include <utility>
#include <vector>

namespace ftgc {

/// A growable array of references that any threads may use at once.
///
/// It is an object, so make it with `ftgc::make<ftgc::List<T>>()`. It follows the rules for all
/// \ref collections "shared containers".
///
/// size(), empty(), get(), try_get() and iteration take no lock, unless they meet a change that is
/// under way. So they see each step that another thread makes, even one inside a CriticalSection.
/// All other calls take the list's lock.
///
/// A list that falls to a quarter full shrinks to half full. It may keep room for 127 elements, or
/// for up to twice what reserve() asked for.
/// \ingroup collections
template <class T = Object>
class List final : public Object {
  detail::ListItems items_;

 public:
  /// The elements are edges, so a cycle through the list is collected.
  using Edges = ftgc::Edges<&List::items_>;

  /// A random-access iterator that no change to the list invalidates.
  ///
  /// It holds an index, and a reference to the element that was there when it moved to that index.
  /// It equals List::end() once it has moved past the last element. To change an element, use
  /// List::set().
  ///
  /// It also has the usual `++`, `--`, `+`, `-`, `-=`, `[]` and ordering.
  class iterator : public detail::IndexIterator<iterator> {
   public:
    ///@{

    /// As on any iterator. An element is read as a copy.
    using iterator_category = std::random_access_iterator_tag;
    using value_type = Ref<T>;
    using reference = const Ref<T>;  // a copy, to which `auto&` can bind
    using pointer = const Ref<T>*;
    ///@}

    /// Makes an iterator of no list.
    iterator() noexcept = default;

    ///@{

    /// Gives the element that it read when it last moved.
    reference operator*() const noexcept { return item_; }  // NOLINT(*-const-return-type)
    pointer operator->() const noexcept { return &item_; }
    ///@}

    /// Moves, and reads the element that is at the new index now.
    iterator& operator+=(std::ptrdiff_t distance) noexcept {
      return *this = iterator(*list_, position() + static_cast<std::size_t>(distance));
    }
    /// Returns the index.
    [[nodiscard]] std::size_t position() const noexcept {
      return index_ != kEnd || list_ == nullptr ? index_ : list_->size();
    }
    /// Two are equal if they have the same index, or are both past the end.
    friend bool operator==(const iterator& left, const iterator& right) noexcept {
      return left.is_past_end_ == right.is_past_end_ &&
             (left.is_past_end_ || left.index_ == right.index_);
    }

   private:
    friend List;
    static constexpr std::size_t kEnd = SIZE_MAX;
    iterator(const List& list, std::size_t index) noexcept : list_(&list), index_(index) {
      std::optional<Ref<T>> item = index != kEnd ? list.try_get(index) : std::nullopt;
      is_past_end_ = !item;
      item_ = std::move(item).value_or(nullptr);
    }

    const List* list_ = nullptr;
    std::size_t index_ = kEnd;
    bool is_past_end_ = true;
    Ref<T> item_;
  };
  /// The same as `iterator`, which cannot change an element.
  using const_iterator = iterator;
  /// An element, which may be an empty Ref.
  using value_type = Ref<T>;

  /// Makes an empty list.
  List() noexcept = default;
  /// Makes a list of `count` empty references.
  explicit List(std::size_t count) : items_(count) {}

  /// Returns the number of elements.
  [[nodiscard]] std::size_t size() const noexcept {
    detail::implied_safepoint();
    return items_.size();
  }
  /// Says whether it has no elements.
  [[nodiscard]] bool empty() const noexcept { return size() == 0; }
  /// Returns the element at `index`.
  /// \throws Error if `index` is past the end.
  [[nodiscard]] Ref<T> get(std::size_t index) const {
    return detail::retype<T>(items_.get(*this, index));
  }
  /// Returns the element at `index`, or nothing if that is past the end.
  [[nodiscard]] std::optional<Ref<T>> try_get(std::size_t index) const noexcept {
    return typed(items_.try_get(*this, index));
  }
  /// Returns an iterator at the first element. The list may change while you iterate.
  [[nodiscard]] iterator begin() const noexcept { return {*this, 0}; }
  /// Returns the iterator that is past the last element, however long the list becomes.
  [[nodiscard]] iterator end() const noexcept { return {*this, iterator::kEnd}; }

  /// Says whether that very object is an element.
  [[nodiscard]] bool contains(const Ref<T>& item) const noexcept {
    return items_.contains(*this, detail::Access::peek(item));
  }
  /// Returns all the elements as they were at one moment.
  [[nodiscard]] std::vector<Ref<T>> snapshot() const {
    std::vector<Ref<T>> copy;
    const CriticalSection section(*this);
    copy.reserve(items_.count());
    detail::in_steps(items_.count(), detail::LockUse::share, [&](std::size_t i, std::size_t end) {
      for (; i != end; ++i) copy.push_back(detail::copy_of<T>(items_.at(i)));
    });
    return copy;
  }

  /// Replaces the element at `index`, and returns the old one.
  /// \throws Error if `index` is past the end.
  Ref<T> set(std::size_t index, Ref<T> item) {
    return detail::retype<T>(items_.set(*this, index, detail::retype<Object>(std::move(item))));
  }
  /// Adds an element at the end.
  void push(Ref<T> item) { items_.insert(*this, {}, detail::retype<Object>(std::move(item))); }
  /// Adds an element before the one at `index`, or at the end if `index` is the size.
  /// \throws Error if `index` is greater than the size.
  void insert(std::size_t index, Ref<T> item) {
    items_.insert(*this, index, detail::retype<Object>(std::move(item)));
  }
  /// Lets the list hold `count` elements without allocating, until clear() is called.
  void reserve(std::size_t count) { items_.reserve(*this, count); }

  /// Removes the element at `index`, and returns it.
  /// \throws Error if `index` is past the end.
  Ref<T> erase(std::size_t index) { return detail::retype<T>(items_.erase(*this, index)); }
  /// Removes the last element, and returns it.
  /// \throws Error if the list is empty.
  Ref<T> pop() {
    std::optional<Ref<T>> last = try_pop();
    if (!last) throw Error("ftgc: List::pop: the list is empty; try_pop allows for that");
    return std::move(*last);
  }
  /// Removes the last element and returns it, or returns nothing if the list is empty.
  std::optional<Ref<T>> try_pop() noexcept { return typed(items_.try_pop(*this)); }

  /// Removes the first element and returns it, or returns nothing if the list is empty.
  ///
  /// It takes constant time, as `erase(0)` does, so a List can serve as a queue.
  std::optional<Ref<T>> try_pop_front() noexcept { return typed(items_.try_pop_front(*this)); }

  /// Removes all elements, and gives back all the storage, even what was reserved.
  void clear() noexcept { items_.clear(*this); }

 private:
  static std::optional<Ref<T>> typed(std::optional<Ref<Object>> item) noexcept {
    if (!item) return std::nullopt;
    return detail::retype<T>(std::move(*item));
  }
};

}  // namespace ftgc
