#pragma once

#include <ftgc/detail/list_items.h>
#include <ftgc/edges.h>
#include <ftgc/error.h>
#include <ftgc/locks.h>

#include <cstddef>
#include <iterator>
#include <optional>
#include <span>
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

  // Reads index 0, 1, 2 and so on, until one is past the end, so no change invalidates it.
  class iterator {
   public:
    using value_type = Ref<T>;
    using difference_type = std::ptrdiff_t;

    const Ref<T>& operator*() const noexcept { return item_; }
    iterator& operator++() noexcept {
      std::optional<Ref<T>> next = list_->try_get(next_++);
      if (!next) list_ = nullptr;
      item_ = std::move(next).value_or(nullptr);
      return *this;
    }
    void operator++(int) noexcept { ++*this; }
    bool operator==(std::default_sentinel_t /*end*/) const noexcept { return list_ == nullptr; }

   private:
    friend List;
    explicit iterator(const List& list) noexcept : list_(&list) { ++*this; }

    const List* list_;
    std::size_t next_ = 0;
    Ref<T> item_;
  };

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
  [[nodiscard]] iterator begin() const noexcept { return iterator(*this); }
  [[nodiscard]] std::default_sentinel_t end() const noexcept { return {}; }

  // Compares identity.
  [[nodiscard]] bool contains(const Ref<T>& item) const noexcept {
    return items_.contains(*this, detail::Access::peek(item));
  }
  // All the elements as they were at one moment.
  [[nodiscard]] std::vector<Ref<T>> snapshot() const {
    std::vector<Ref<T>> copy;
    const CriticalSection section(*this);
    const std::span<detail::Slot> slots = edge_span(items_);
    copy.reserve(slots.size());
    detail::in_steps(slots.size(), detail::LockUse::share, [&](std::size_t i, std::size_t end) {
      for (; i != end; ++i) copy.push_back(detail::copy_of<T>(slots[i]));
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

  // Also gives up all the storage, even what is reserved.
  void clear() noexcept { items_.clear(*this); }

 private:
  static std::optional<Ref<T>> typed(std::optional<Ref<Object>> item) noexcept {
    if (!item) return std::nullopt;
    return detail::retype<T>(std::move(*item));
  }
};

}  // namespace ftgc
