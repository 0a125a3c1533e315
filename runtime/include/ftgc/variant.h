/// \file
/// A replacement for `std::variant` as a member of an object.
#pragma once

#include <ftgc/detail/cell.h>

#include <cstddef>
#include <functional>
#include <memory>
#include <tuple>
#include <type_traits>
#include <utility>
#include <variant>

namespace ftgc {

template <class... Alternatives>
class Variant;

namespace detail {

// Calls use(std::integral_constant) for `index`.
template <std::size_t Count, std::size_t Index = 0, class Use>
decltype(auto) with_index(std::size_t index, Use&& use) {
  if constexpr (Index + 1 < Count) {
    if (index != Index) return with_index<Count, Index + 1>(index, std::forward<Use>(use));
  }
  return std::forward<Use>(use)(std::integral_constant<std::size_t, Index>());
}

// As std::variant chooses an alternative: by overload resolution, with no narrowing.
template <std::size_t Index, class Alternative>
struct AlternativeChoice {
  template <class From>
    requires requires(From&& from) {
      std::type_identity_t<Alternative[]>{std::forward<From>(from)};
    }
  static std::integral_constant<std::size_t, Index> choose(Alternative, From&&);
};
template <class Indices, class... Alternatives>
struct AlternativeChoices;
template <std::size_t... Index, class... Alternatives>
struct AlternativeChoices<std::index_sequence<Index...>, Alternatives...>
    : AlternativeChoice<Index, Alternatives>... {
  using AlternativeChoice<Index, Alternatives>::choose...;
};
template <class From, class... Alternatives>
using ChosenFor =
    decltype(AlternativeChoices<std::index_sequence_for<Alternatives...>, Alternatives...>::choose(
        std::declval<From>(), std::declval<From>()));

template <class T, class... Alternatives>
consteval std::size_t index_among() {
  static_assert((std::is_same_v<T, Alternatives> + ...) == 1,
                "ftgc: the Variant must have that type as exactly one of its alternatives");
  std::size_t index = 0;
  static_cast<void>(((!std::is_same_v<T, Alternatives> && ++index != 0) && ...));
  return index < sizeof...(Alternatives) ? index : 0;
}

template <class T>
inline constexpr bool kIsOurVariant = false;
template <class... Alternatives>
inline constexpr bool kIsOurVariant<Variant<Alternatives...>> = true;
template <class V>
concept OurVariant = kIsOurVariant<std::remove_cvref_t<V>>;

struct VariantAccess {
  template <class V>
  static consteval std::size_t count() {
    return std::remove_cvref_t<V>::kCount;
  }
  template <class T, class V>
  static consteval std::size_t index_of() {
    return std::remove_cvref_t<V>::template kIndexOf<T>;
  }
  // It does not check, and keeps the kind of reference.
  template <std::size_t Index, class V>
  static decltype(auto) held(V&& variant) noexcept {
    return std::remove_cvref_t<V>::template held<Index>(std::forward<V>(variant));
  }
};

}  // namespace detail

/// A member like `std::variant`, for alternatives that have edges.
///
/// It follows the rules for all \ref members "member containers". Read it with ftgc::get(),
/// ftgc::get_if(), ftgc::holds_alternative() and ftgc::visit(), since their namesakes in `std` do
/// not accept it.
///
/// It is larger than a `std::variant`. The collector must never read one alternative as another, so
/// each alternative that has edges takes room of its own.
/// \ingroup members
template <class... Alternatives>
class Variant {
  static constexpr std::size_t kCount = sizeof...(Alternatives);
  template <std::size_t Index>
  using Alternative = std::tuple_element_t<Index, std::tuple<Alternatives...>>;
  struct Elsewhere {};

 public:
  /// \name Construction and assignment
  ///@{

  /// As on `std::variant`.
  Variant() : Variant(std::in_place_index<0>) {}
  template <std::size_t Index, class... Args>
  explicit Variant(std::in_place_index_t<Index> /*which*/, Args&&... args)
      : plain_(std::in_place_index<kCount>) {
    emplace<Index>(std::forward<Args>(args)...);
  }
  template <class T, class... Args>
  explicit Variant(std::in_place_type_t<T> /*which*/, Args&&... args)
      : Variant(std::in_place_index<kIndexOf<T>>, std::forward<Args>(args)...) {}
  template <class From>
    requires(!std::is_same_v<std::remove_cvref_t<From>, Variant>) &&
            requires { typename detail::ChosenFor<From, Alternatives...>; }
  Variant(From&& value)  // NOLINT(bugprone-forwarding-reference-overload): it takes no Variant
      : Variant(std::in_place_index<detail::ChosenFor<From, Alternatives...>::value>,
                std::forward<From>(value)) {}
  Variant(const Variant& other) : plain_(std::in_place_index<kCount>) {
    assign(other);
    detail::note_copied(*this);
  }
  Variant(Variant&& other) noexcept : plain_(std::in_place_index<kCount>) {
    assign(std::move(other));
  }
  ~Variant() = default;

  Variant& operator=(const Variant& other) {  // NOLINT(*-self-assign*): copies first
    assign(other);
    return *this;
  }
  Variant& operator=(Variant&& other) noexcept {
    assign(std::move(other));
    return *this;
  }
  void swap(Variant& other) noexcept { std::swap(*this, other); }
  ///@}

  ///@{

  /// Replaces the value, and returns the new one. The arguments may refer into the old value, which
  /// dies last.
  template <std::size_t Index, class... Args>
  Alternative<Index>& emplace(Args&&... args) {
    auto value = detail::constructed<Alternative<Index>>(std::forward<Args>(args)...);
    replace_with([&] {
      if constexpr (detail::MayHaveEdges<Alternative<Index>>) {
        std::get<Index>(part_).fill(std::move(value));
        plain_.template emplace<Index>();
      } else {
        plain_.template emplace<Index>(std::move(value));
      }
    });
    return held<Index>(*this);
  }
  template <class T, class... Args>
  T& emplace(Args&&... args) {
    return emplace<kIndexOf<T>>(std::forward<Args>(args)...);
  }
  ///@}

  /// Returns the number of the alternative that it holds, or `std::variant_npos` if it has none.
  [[nodiscard]] std::size_t index() const noexcept {
    return plain_.index() < kCount ? plain_.index() : std::variant_npos;
  }
  /// Says whether an exception has left it with no value.
  [[nodiscard]] bool valueless_by_exception() const noexcept {
    return index() == std::variant_npos;
  }

  ///@{

  /// Compares as `std::variant` does.
  friend bool operator==(const Variant& left, const Variant& right) {
    if (left.index() != right.index() || left.valueless_by_exception())
      return left.index() == right.index();
    return detail::with_index<kCount>(left.index(), [&](auto index) -> bool {
      return held<index()>(left) == held<index()>(right);
    });
  }
  friend bool operator<(const Variant& left, const Variant& right) {
    // One with no value has the index -1, and comes first.
    if (left.index() != right.index() || left.valueless_by_exception())
      return left.index() + 1 < right.index() + 1;
    return detail::with_index<kCount>(left.index(), [&](auto index) -> bool {
      return held<index()>(left) < held<index()>(right);
    });
  }
  friend bool operator>(const Variant& left, const Variant& right) { return right < left; }
  friend bool operator<=(const Variant& left, const Variant& right) { return !(right < left); }
  friend bool operator>=(const Variant& left, const Variant& right) { return !(left < right); }
  ///@}

 private:
  friend detail::Access;
  friend detail::VariantAccess;

  template <class T>
  static constexpr std::size_t kIndexOf = detail::index_among<T, Alternatives...>();
  template <std::size_t Index, class Self>
  static decltype(auto) held(Self&& self) noexcept {
    using Value = std::conditional_t<std::is_const_v<std::remove_reference_t<Self>>,
                                     const Alternative<Index>, Alternative<Index>>;
    using Reference = std::conditional_t<std::is_lvalue_reference_v<Self>, Value&, Value&&>;
    if constexpr (detail::MayHaveEdges<Alternative<Index>>) {
      return static_cast<Reference>(std::get<Index>(detail::Access::part(self)).get());
    } else {
      return static_cast<Reference>(*std::get_if<Index>(&self.plain_));
    }
  }

  template <class Other>
  void assign(Other&& other) {
    if (other.valueless_by_exception()) return replace_with([] {});
    detail::with_index<kCount>(other.index(), [&, this](auto index) {
      this->template emplace<index()>(held<index()>(std::forward<Other>(other)));
    });
  }
  template <class Fill>
  void replace_with(Fill fill) {
    detail::with_index<kCount + 1>(plain_.index(), [&, this](auto old) {
      [[maybe_unused]] const auto removed = this->template take<old()>();
      plain_.template emplace<kCount>();
      fill();
    });
  }
  template <std::size_t Index>
  auto take() {
    if constexpr (Index >= kCount) {
      return nullptr;
    } else if constexpr (detail::MayHaveEdges<Alternative<Index>>) {
      return std::get<Index>(part_).take();
    } else {
      return std::move(held<Index>(*this));
    }
  }

  // Its index is ours. The last is for when there is no value.
  std::variant<std::conditional_t<detail::MayHaveEdges<Alternatives>, Elsewhere, Alternatives>...,
               Elsewhere>
      plain_;
  std::tuple<std::conditional_t<detail::MayHaveEdges<Alternatives>, detail::Cell<Alternatives>,
                                Elsewhere>...>
      part_;
};

/// \cond
template <class... Alternatives>
inline constexpr bool detail::kIsWrapper<Variant<Alternatives...>> = true;
/// \endcond

/// Says whether a Variant holds a `T`.
/// \ingroup members
template <class T, class... Alternatives>
[[nodiscard]] bool holds_alternative(const Variant<Alternatives...>& variant) noexcept {
  return variant.index() == detail::index_among<T, Alternatives...>();
}

/// Returns the alternative of a Variant that has the given index or type.
/// \throws std::bad_variant_access if it holds another.
/// \ingroup members
template <std::size_t Index, detail::OurVariant V>
decltype(auto) get(V&& variant) {
  if (variant.index() != Index) throw std::bad_variant_access();
  return detail::VariantAccess::held<Index>(std::forward<V>(variant));
}

/// Returns the alternative of a Variant that has the given index or type.
/// \throws std::bad_variant_access if it holds another.
/// \ingroup members
template <class T, detail::OurVariant V>
decltype(auto) get(V&& variant) {
  return ftgc::get<detail::VariantAccess::index_of<T, V>()>(std::forward<V>(variant));
}

/// Returns a pointer to the alternative of a Variant that has the given index or type, or null if
/// it holds another.
/// \ingroup members
template <std::size_t Index, detail::OurVariant V>
auto* get_if(V* variant) noexcept {
  return variant != nullptr && variant->index() == Index
             ? std::addressof(detail::VariantAccess::held<Index>(*variant))
             : nullptr;
}

/// Returns a pointer to the alternative of a Variant that has the given index or type, or null if
/// it holds another.
/// \ingroup members
template <class T, detail::OurVariant V>
auto* get_if(V* variant) noexcept {
  return ftgc::get_if<detail::VariantAccess::index_of<T, V>()>(variant);
}

/// Calls `visitor` with the value of each Variant, as `std::visit` does.
/// \throws std::bad_variant_access if one has no value.
/// \ingroup members
template <class Visitor, detail::OurVariant V, detail::OurVariant... More>
decltype(auto) visit(Visitor&& visitor, V&& variant, More&&... more) {
  if (variant.valueless_by_exception()) throw std::bad_variant_access();
  return detail::with_index<detail::VariantAccess::count<V>()>(
      variant.index(), [&](auto index) -> decltype(auto) {
        const auto with_first = [&]<class... Rest>(Rest&&... rest) -> decltype(auto) {
          return std::invoke(
              std::forward<Visitor>(visitor),
              detail::VariantAccess::held<decltype(index)::value>(std::forward<V>(variant)),
              std::forward<Rest>(rest)...);
        };
        if constexpr (sizeof...(More) == 0) {
          return with_first();
        } else {
          return ftgc::visit(with_first, std::forward<More>(more)...);
        }
      });
}

}  // namespace ftgc
