/// \file
/// A replacement for `std::optional` as a member of an object.
#pragma once

#include <ftgc/variant.h>

#include <compare>
#include <memory>
#include <optional>
#include <type_traits>
#include <utility>
#include <variant>

namespace ftgc {

/// A member like `std::optional`, for a value that has edges.
///
/// It follows the rules for all \ref members "member containers". A lone Field or Function needs no
/// Optional, since it can be empty by itself.
/// \ingroup members
template <class T>
class Optional {
 public:
  /// The type of the value.
  using value_type = T;

  ///@{

  /// Makes one with no value.
  Optional() noexcept = default;
  Optional(std::nullopt_t /*none*/) noexcept {}
  ///@}

  /// Constructs the value from `args`.
  template <class... Args>
  explicit Optional(std::in_place_t /*tag*/, Args&&... args)
      : part_(std::in_place_index<1>, std::forward<Args>(args)...) {}
  /// Constructs the value from `value`.
  template <class From = T>
    requires(!std::is_same_v<std::remove_cvref_t<From>, Optional> &&
             !std::is_same_v<std::remove_cvref_t<From>, std::in_place_t> &&
             std::is_constructible_v<T, From>)
  explicit(!std::is_convertible_v<From, T>)
      Optional(From&& value)  // NOLINT(bugprone-forwarding-reference-overload)
      : Optional(std::in_place, std::forward<From>(value)) {}

  /// Replaces the value with one that is constructed from `args`, and returns it.
  template <class... Args>
  T& emplace(Args&&... args) {
    return part_.template emplace<1>(std::forward<Args>(args)...);
  }
  /// Removes the value.
  void reset() noexcept { part_.template emplace<0>(); }
  /// Exchanges the contents of two.
  void swap(Optional& other) noexcept { part_.swap(other.part_); }

  ///@{

  /// Says whether it has a value.
  [[nodiscard]] bool has_value() const noexcept { return part_.index() == 1; }
  explicit operator bool() const noexcept { return has_value(); }
  ///@}

  ///@{

  /// Gives the value, with no check that there is one.
  T& operator*() & noexcept { return detail::VariantAccess::held<1>(part_); }
  const T& operator*() const& noexcept { return detail::VariantAccess::held<1>(part_); }
  T&& operator*() && noexcept { return std::move(**this); }
  T* operator->() noexcept { return std::addressof(**this); }
  const T* operator->() const noexcept { return std::addressof(**this); }
  ///@}

  ///@{

  /// Returns the value.
  /// \throws std::bad_optional_access if there is none.
  T& value() & { return const_cast<T&>(std::as_const(*this).value()); }
  [[nodiscard]] const T& value() const& {
    if (!has_value()) throw std::bad_optional_access();
    return **this;
  }
  T&& value() && { return std::move(value()); }
  ///@}

  /// Returns a copy of the value, or `otherwise` if there is none.
  template <class Other = T>
  [[nodiscard]] T value_or(Other&& otherwise) const {
    return has_value() ? **this : static_cast<T>(std::forward<Other>(otherwise));
  }

  ///@{

  /// Compares as `std::optional` does.
  friend bool operator==(const Optional& left, const Optional& right) {
    return left.part_ == right.part_;
  }
  friend bool operator==(const Optional& left, std::nullopt_t /*none*/) noexcept { return !left; }
  friend std::weak_ordering operator<=>(const Optional& left, const Optional& right) {
    if (left.part_ < right.part_) return std::weak_ordering::less;
    return right.part_ < left.part_ ? std::weak_ordering::greater : std::weak_ordering::equivalent;
  }
  ///@}

 private:
  friend detail::Access;
  Variant<std::monostate, T> part_;
};

/// \cond
template <class T>
inline constexpr bool detail::kIsWrapper<Optional<T>> = true;
/// \endcond

}  // namespace ftgc
