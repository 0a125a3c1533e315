// What Vector and Deque do alike. `Derived` has begin, end, size, emplace_back and pop_back.
#pragma once

#include <ftgc/detail/bad_index.h>
#include <ftgc/detail/pause_point.h>

#include <algorithm>
#include <compare>
#include <concepts>
#include <cstddef>
#include <initializer_list>
#include <iterator>
#include <type_traits>
#include <utility>

namespace ftgc::detail {

// As the standard containers order their entries, which may have only `<`.
inline constexpr auto kOrderEntries = []<class T>(const T& left, const T& right) {
  if constexpr (std::three_way_comparable<T>) {
    return left <=> right;
  } else {
    return left < right   ? std::weak_ordering::less
           : right < left ? std::weak_ordering::greater
                          : std::weak_ordering::equivalent;
  }
};

template <class Derived, class Entry, class Iterator, class ConstIterator>
class Sequence {
 public:
  using value_type = Entry;
  using size_type = std::size_t;
  using difference_type = std::ptrdiff_t;
  using reference = Entry&;
  using const_reference = const Entry&;
  using pointer = Entry*;
  using const_pointer = const Entry*;
  using iterator = Iterator;
  using const_iterator = ConstIterator;
  using reverse_iterator = std::reverse_iterator<iterator>;
  using const_reverse_iterator = std::reverse_iterator<const_iterator>;

  [[nodiscard]] const_iterator cbegin() const noexcept { return self().begin(); }
  [[nodiscard]] const_iterator cend() const noexcept { return self().end(); }
  reverse_iterator rbegin() noexcept { return reverse_iterator(self().end()); }
  reverse_iterator rend() noexcept { return reverse_iterator(self().begin()); }
  [[nodiscard]] const_reverse_iterator rbegin() const noexcept { return crbegin(); }
  [[nodiscard]] const_reverse_iterator rend() const noexcept { return crend(); }
  [[nodiscard]] const_reverse_iterator crbegin() const noexcept {
    return const_reverse_iterator(cend());
  }
  [[nodiscard]] const_reverse_iterator crend() const noexcept {
    return const_reverse_iterator(cbegin());
  }

  [[nodiscard]] bool empty() const noexcept { return self().size() == 0; }
  // These do not check.
  Entry& operator[](std::size_t index) noexcept { return *place(index); }
  const Entry& operator[](std::size_t index) const noexcept {
    return cbegin()[static_cast<std::ptrdiff_t>(index)];
  }
  Entry& front() noexcept { return *self().begin(); }
  [[nodiscard]] const Entry& front() const noexcept { return *cbegin(); }
  Entry& back() noexcept { return self().end()[-1]; }
  [[nodiscard]] const Entry& back() const noexcept { return cend()[-1]; }
  // Throws Error, which is a std::out_of_range, if `index` is past the end.
  Entry& at(std::size_t index) { return (*this)[checked(index)]; }
  [[nodiscard]] const Entry& at(std::size_t index) const { return (*this)[checked(index)]; }

  [[gnu::always_inline]] void push_back(const Entry& entry) { self().emplace_back(entry); }
  [[gnu::always_inline]] void push_back(Entry&& entry) { self().emplace_back(std::move(entry)); }

  // What it had dies once it has the new entries.
  void assign(std::size_t count, const Entry& value) { self() = Derived(count, value); }
  template <std::input_iterator Input>
  void assign(Input first, Input last) {
    self() = Derived(first, last);
  }
  void assign(std::initializer_list<Entry> entries) { self() = Derived(entries); }

  template <class... Args>
  iterator emplace(const_iterator where, Args&&... args) {
    return insert_with(where, [&] { self().emplace_back(std::forward<Args>(args)...); });
  }
  iterator insert(const_iterator where, const Entry& value) { return self().emplace(where, value); }
  iterator insert(const_iterator where, Entry&& value) {
    return self().emplace(where, std::move(value));
  }
  iterator insert(const_iterator where, std::size_t count, const Entry& value) {
    return insert_with(where, [&] { self().resize(self().size() + count, value); });
  }
  template <std::input_iterator Input>
  iterator insert(const_iterator where, Input first, Input last) {
    return insert_with(where, [&] { append(first, last); });
  }
  iterator insert(const_iterator where, std::initializer_list<Entry> entries) {
    return insert(where, entries.begin(), entries.end());
  }

  iterator erase(const_iterator where) { return self().erase(where, where + 1); }
  iterator erase(const_iterator first, const_iterator last) {
    const std::size_t index = index_of(first);
    const auto count = static_cast<std::size_t>(last - first);
    if (count == 0) return place(index);
    if constexpr (std::is_trivially_destructible_v<Entry>) {
      std::move(place(index + count), self().end(), place(index));
    } else {
      // Swaps take them to the end, so that none dies while the others are moving.
      for (auto to = place(index), from = place(index + count); from != self().end();)
        std::iter_swap(to++, from++);
    }
    truncate(self().size() - count);
    return place(std::min(index, self().size()));
  }
  // As std::erase_if and std::erase, which take only the standard containers.
  template <class Predicate>
  friend std::size_t erase_if(Derived& entries, Predicate predicate) {
    auto kept = entries.begin();
    for (auto next = kept; next != entries.end(); ++next) {
      if (predicate(*next)) continue;
      if (kept != next) std::iter_swap(kept, next);
      ++kept;
    }
    const auto count = static_cast<std::size_t>(entries.end() - kept);
    entries.erase(kept, entries.end());
    return count;
  }
  template <class Value>
  friend std::size_t erase(Derived& entries, const Value& value) {
    return erase_if(entries, [&value](const Entry& entry) { return entry == value; });
  }

  friend void swap(Derived& left, Derived& right) noexcept { left.swap(right); }
  friend bool operator==(const Derived& left, const Derived& right) {
    return std::equal(left.begin(), left.end(), right.begin(), right.end());
  }
  template <std::same_as<Derived> Same>
  friend auto operator<=>(const Derived& left, const Same& right) {
    return std::lexicographical_compare_three_way(left.begin(), left.end(), right.begin(),
                                                  right.end(), kOrderEntries);
  }

 private:
  friend Derived;
  Sequence() = default;

  [[gnu::always_inline]] Derived& self() noexcept { return static_cast<Derived&>(*this); }
  [[nodiscard, gnu::always_inline]] const Derived& self() const noexcept {
    return static_cast<const Derived&>(*this);
  }
  iterator place(std::size_t index) noexcept {
    return self().begin() + static_cast<std::ptrdiff_t>(index);
  }
  [[nodiscard]] std::size_t index_of(const_iterator where) const noexcept {
    return static_cast<std::size_t>(where - cbegin());
  }
  [[nodiscard]] std::size_t checked(std::size_t index) const {
    if (index >= self().size()) throw_bad_index(Derived::kAt, index, self().size());
    return index;
  }

  // For a loop that has dealt with so many entries.
  static void pause_after(std::size_t done) noexcept {
    if (done % kElementsInStep<Entry> == 0) pause_point(LockUse::keep);
  }
  template <class Input>
  void append(Input first, Input last) {  // NOLINT(performance-unnecessary-value-param)
    if constexpr (std::forward_iterator<Input>)
      self().make_room_for(static_cast<std::size_t>(std::distance(first, last)));
    for (std::size_t done = 0; first != last; ++first, pause_after(++done))
      self().emplace_back(*first);
  }
  void truncate(std::size_t count) {
    for (std::size_t done = 0; self().size() > count; pause_after(++done)) self().pop_back();
  }
  // If it throws, the entries that it has added are removed again.
  template <class... Value>
  void resize_with(std::size_t count, const Value&... value) {
    const std::size_t before = self().size();
    try {
      if (count > before) self().make_room_for(count - before);
      for (std::size_t done = 0; self().size() < count; pause_after(++done))
        self().emplace_back(value...);
    } catch (...) {
      truncate(before);
      throw;
    }
    truncate(count);
  }
  template <class Append>
  iterator insert_with(const_iterator where, Append append_entries) {
    const std::size_t index = index_of(where);
    const std::size_t before = self().size();
    try {
      append_entries();
    } catch (...) {
      truncate(before);
      throw;
    }
    // A finalizer may have removed entries while it allocated.
    const std::size_t middle = std::min(before, self().size());
    std::rotate(place(std::min(index, middle)), place(middle), self().end());
    return place(std::min(index, middle));
  }
};

}  // namespace ftgc::detail
