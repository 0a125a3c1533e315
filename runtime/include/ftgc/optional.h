#pragma once

#include <ftgc/variant.h>

#include <compare>
#include <memory>
#include <optional>
#include <type_traits>
#include <utility>
#include <variant>

namespace ftgc {

// A member like std::optional, for a value that has edges, under the rules of Vector. A lone Field
// or Function needs none, since it can be empty by itself.
template <class T>
class Optional {
 public:
  using value_type = T;

  Optional() noexcept = default;
  Optional(std::nullopt_t /*none*/) noexcept {}
  template <class... Args>
  explicit Optional(std::in_place_t /*tag*/, Args&&... args)
      : part_(std::in_place_index<1>, std::forward<Args>(args)...) {}
  template <class From = T>
    requires(!std::is_same_v<std::remove_cvref_t<From>, Optional> &&
             !std::is_same_v<std::remove_cvref_t<From>, std::in_place_t> &&
             std::is_constructible_v<T, From>)
  explicit(!std::is_convertible_v<From, T>)
      Optional(From&& value)  // NOLINT(bugprone-forwarding-reference-overload)
      : Optional(std::in_place, std::forward<From>(value)) {}

  template <class... Args>
  T& emplace(Args&&... args) {
    return part_.template emplace<1>(std::forward<Args>(args)...);
  }
  void reset() noexcept { part_.template emplace<0>(); }
  void swap(Optional& other) noexcept { part_.swap(other.part_); }

  [[nodiscard]] bool has_value() const noexcept { return part_.index() == 1; }
  explicit operator bool() const noexcept { return has_value(); }
  // These do not check.
  T& operator*() & noexcept { return detail::VariantAccess::held<1>(part_); }
  const T& operator*() const& noexcept { return detail::VariantAccess::held<1>(part_); }
  T&& operator*() && noexcept { return std::move(**this); }
  T* operator->() noexcept { return std::addressof(**this); }
  const T* operator->() const noexcept { return std::addressof(**this); }
  // These throw std::bad_optional_access if it is empty.
  T& value() & { return const_cast<T&>(std::as_const(*this).value()); }
  [[nodiscard]] const T& value() const& {
    if (!has_value()) throw std::bad_optional_access();
    return **this;
  }
  T&& value() && { return std::move(value()); }
  template <class Other = T>
  [[nodiscard]] T value_or(Other&& otherwise) const {
    return has_value() ? **this : static_cast<T>(std::forward<Other>(otherwise));
  }

  friend bool operator==(const Optional& left, const Optional& right) {
    return left.part_ == right.part_;
  }
  friend bool operator==(const Optional& left, std::nullopt_t /*none*/) noexcept { return !left; }
  friend std::weak_ordering operator<=>(const Optional& left, const Optional& right) {
    if (left.part_ < right.part_) return std::weak_ordering::less;
    return right.part_ < left.part_ ? std::weak_ordering::greater : std::weak_ordering::equivalent;
  }

 private:
  friend detail::Access;
  Variant<std::monostate, T> part_;
};

template <class T>
inline constexpr bool detail::kIsWrapper<Optional<T>> = true;

}  // namespace ftgc
