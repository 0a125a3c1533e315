#pragma once

#include <compare>
#include <cstddef>
#include <utility>

namespace ftgc::detail {

// The operators of a random-access iterator. `Derived` has `*`, `+=` and `position`.
template <class Derived>
class IndexIterator {
 public:
  using difference_type = std::ptrdiff_t;

  decltype(auto) operator[](std::ptrdiff_t distance) const { return *(self() + distance); }
  Derived& operator++() noexcept { return self() += 1; }
  Derived& operator--() noexcept { return self() += -1; }
  Derived operator++(int) noexcept { return std::exchange(self(), self() + 1); }
  Derived operator--(int) noexcept { return std::exchange(self(), self() - 1); }
  Derived& operator-=(std::ptrdiff_t distance) noexcept { return self() += -distance; }
  friend Derived operator+(Derived it, std::ptrdiff_t distance) noexcept { return it += distance; }
  friend Derived operator+(std::ptrdiff_t distance, Derived it) noexcept { return it += distance; }
  friend Derived operator-(Derived it, std::ptrdiff_t distance) noexcept { return it += -distance; }
  friend std::ptrdiff_t operator-(const Derived& left, const Derived& right) noexcept {
    return static_cast<std::ptrdiff_t>(left.position() - right.position());
  }
  friend std::strong_ordering operator<=>(const Derived& left, const Derived& right) noexcept {
    return left == right ? std::strong_ordering::equal : left.position() <=> right.position();
  }

 private:
  friend Derived;
  IndexIterator() = default;
  Derived& self() noexcept { return static_cast<Derived&>(*this); }
  [[nodiscard]] const Derived& self() const noexcept { return static_cast<const Derived&>(*this); }
};

}  // namespace ftgc::detail
