#pragma once

#include <ftgc/detail/counting.h>
#include <ftgc/object.h>

#include <climits>
#include <compare>
#include <concepts>
#include <cstddef>
#include <iosfwd>
#include <memory>
#include <type_traits>
#include <utility>

namespace ftgc {
template <class T>
class Ref;
}

namespace ftgc::detail {

// The library's way into handles and members.
struct Access {
  // Wraps a reference that the caller owns.
  template <class T>
  [[gnu::always_inline]] static Ref<T> adopt(Header* object) noexcept {
    return Ref<T>(typename Ref<T>::Adopted{object});
  }
  // Empties `ref` and gives its reference to the caller.
  template <class T>
  [[gnu::always_inline]] static Header* take(Ref<T>& ref) noexcept {
    return std::exchange(*ref.slot_.address(), nullptr);
  }
  template <class H>
  [[gnu::always_inline]] static Header* peek(const H& handle) noexcept {
    return handle.peek();
  }
  template <class E>
  [[gnu::always_inline]] static Slot& slot(const E& edge) noexcept {
    return const_cast<Slot&>(edge.slot_);
  }
  // See kIsWrapper.
  template <class M>
  static auto& part(const M& wrapper) noexcept {
    return const_cast<M&>(wrapper).part_;
  }
};

// What Ref, Field and Root share: all read like a pointer.
template <class Derived, class T>
class Handle {
 public:
  using element_type = T;

  [[nodiscard]] T* get() const noexcept { return object_of<T>(target_of(*this)); }
  T& operator*() const noexcept { return *operator->(); }
  T* operator->() const noexcept {
    Header* object = target_of(*this);
    if (object == nullptr) __builtin_unreachable();  // spares the cast its test for null
    return object_of<T>(object);
  }
  explicit operator bool() const noexcept { return target_of(*this) != nullptr; }
  // As ftgc::ref_count, but 0 for an empty handle, and LONG_MAX for an immortal object.
  [[nodiscard]] long use_count() const noexcept {
    const std::size_t count = *this ? count_references(target_of(*this)) : 0;
    return count < LONG_MAX ? static_cast<long>(count) : LONG_MAX;
  }

  [[gnu::always_inline]] friend Header* target_of(const Handle& handle) noexcept {
    return Access::peek(static_cast<const Derived&>(handle));
  }
  friend bool operator==(const Handle& left, std::nullptr_t) noexcept { return !left; }
  friend std::strong_ordering operator<=>(const Handle& left, std::nullptr_t) noexcept {
    return static_cast<bool>(left) <=> false;
  }
  template <class Char, class Traits>
  friend auto& operator<<(std::basic_ostream<Char, Traits>& out, const Handle& handle) {
    return out << static_cast<const void*>(handle.get());
  }

 private:
  friend Derived;
  Handle() = default;
};

// Handles of any kinds compare by which object they hold.
template <class A, class T, class B, class U>
bool operator==(const Handle<A, T>& left, const Handle<B, U>& right) noexcept {
  return target_of(left) == target_of(right);
}
template <class A, class T, class B, class U>
std::strong_ordering operator<=>(const Handle<A, T>& left, const Handle<B, U>& right) noexcept {
  return std::compare_three_way()(target_of(left), target_of(right));
}

// The std::hash of each kind, so that they all agree.
struct HashOfHandle {
  template <class Derived, class T>
  std::size_t operator()(const Handle<Derived, T>& handle) const noexcept {
    return std::hash<const void*>()(target_of(handle));
  }
};

// Whatever a handle points to is part of an Object, even if its type does not say so.
template <class From, class To>
concept Upcast =
    std::same_as<From, To> || std::same_as<To, const Object> ||
    (std::same_as<To, Object> && !std::is_const_v<From>) || std::convertible_to<From*, To*>;

// A new reference to what any handle holds.
template <class Derived, class T>
[[gnu::always_inline]] inline Header* retain_target(const Handle<Derived, T>& handle) noexcept {
  return retain_if_any(target_of(handle));
}

}  // namespace ftgc::detail
