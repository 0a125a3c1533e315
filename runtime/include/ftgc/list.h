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

// A growable array of references, which may be empty ones. Make it with ftgc::make<List<T>>().
//
// Any threads may use it at once, and each call is atomic. To keep other writers out between calls,
// hold the list's CriticalSection. A bad index throws Error, and a call that throws changes
// nothing. Any call may be a safepoint.
template <class T = Object>
class List final : public Object {
  detail::ListItems items_;

 public:
  using Edges = ftgc::Edges<&List::items_>;

  // An index, and the element that was there when it moved to that. No change invalidates it, and
  // it equals `end` once it has moved past the last element. To change an element, use `set`.
  class iterator : public detail::IndexIterator<iterator> {
   public:
    using iterator_category = std::random_access_iterator_tag;
    using value_type = Ref<T>;
    using reference = const Ref<T>;  // a copy, to which `auto&` can bind
    using pointer = const Ref<T>*;

    iterator() noexcept = default;
    reference operator*() const noexcept { return item_; }  // NOLINT(*-const-return-type)
    pointer operator->() const noexcept { return &item_; }
    iterator& operator+=(std::ptrdiff_t distance) noexcept {
      return *this = iterator(*list_, position() + static_cast<std::size_t>(distance));
    }
    [[nodiscard]] std::size_t position() const noexcept {
      return index_ != kEnd || list_ == nullptr ? index_ : list_->size();
    }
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
  using const_iterator = iterator;
  using value_type = Ref<T>;

  List() noexcept = default;
  // Starts with `count` empty references.
  explicit List(std::size_t count) : items_(count) {}

  // These take no lock, unless they meet a change that is under way.
  [[nodiscard]] std::size_t size() const noexcept {
    detail::implied_safepoint();
    return items_.size();
  }
  [[nodiscard]] bool empty() const noexcept { return size() == 0; }
  [[nodiscard]] Ref<T> get(std::size_t index) const {
    return detail::retype<T>(items_.get(*this, index));
  }
  // Nothing if `index` is past the end.
  [[nodiscard]] std::optional<Ref<T>> try_get(std::size_t index) const noexcept {
    return typed(items_.try_get(*this, index));
  }
  [[nodiscard]] iterator begin() const noexcept { return {*this, 0}; }
  [[nodiscard]] iterator end() const noexcept { return {*this, iterator::kEnd}; }

  // Compares identity.
  [[nodiscard]] bool contains(const Ref<T>& item) const noexcept {
    return items_.contains(*this, detail::Access::peek(item));
  }
  // All the elements as they were at one moment.
  [[nodiscard]] std::vector<Ref<T>> snapshot() const {
    std::vector<Ref<T>> copy;
    const CriticalSection section(*this);
    copy.reserve(items_.count());
    detail::in_steps(items_.count(), detail::LockUse::share, [&](std::size_t i, std::size_t end) {
      for (; i != end; ++i) copy.push_back(detail::copy_of<T>(items_.at(i)));
    });
    return copy;
  }

  // Returns the element that was there.
  Ref<T> set(std::size_t index, Ref<T> item) {
    return detail::retype<T>(items_.set(*this, index, detail::retype<Object>(std::move(item))));
  }
  void push(Ref<T> item) { items_.insert(*this, {}, detail::retype<Object>(std::move(item))); }
  // Before the element at `index`, which may also be the size.
  void insert(std::size_t index, Ref<T> item) {
    items_.insert(*this, index, detail::retype<Object>(std::move(item)));
  }
  // Lets the list hold `count` elements without allocating, until `clear`.
  void reserve(std::size_t count) { items_.reserve(*this, count); }

  // These return the element that they remove. The storage shrinks once it is mostly unused.
  Ref<T> erase(std::size_t index) { return detail::retype<T>(items_.erase(*this, index)); }
  Ref<T> pop() {
    std::optional<Ref<T>> last = try_pop();
    if (!last) throw Error("ftgc: List::pop: the list is empty; try_pop allows for that");
    return std::move(*last);
  }
  std::optional<Ref<T>> try_pop() noexcept { return typed(items_.try_pop(*this)); }
  // The first element goes in constant time, here or by `erase`, so a List can be a queue.
  std::optional<Ref<T>> try_pop_front() noexcept { return typed(items_.try_pop_front(*this)); }

  // Also gives up all the storage, even what is reserved.
  void clear() noexcept { items_.clear(*this); }

 private:
  static std::optional<Ref<T>> typed(std::optional<Ref<Object>> item) noexcept {
    if (!item) return std::nullopt;
    return detail::retype<T>(std::move(*item));
  }
};

}  // namespace ftgc
