#pragma once

#include <ftgc/detail/counting.h>
#include <ftgc/object.h>

#include <concepts>
#include <cstddef>
#include <utility>

namespace ftgc {
template <class T>
class Ref;
}

namespace ftgc::detail {

// The library's way into handles.
struct Access {
  // Wraps a reference that the caller owns.
  template <class T>
  static Ref<T> adopt(Header* object) noexcept {
    Ref<T> ref;
    ref.object_ = object;
    return ref;
  }
  // Empties `ref` and gives its reference to the caller.
  template <class T>
  static Header* take(Ref<T>& ref) noexcept {
    return std::exchange(ref.object_, nullptr);
  }
  template <class H>
  static Header* peek(const H& handle) noexcept {
    return handle.peek();
  }
  template <class E>
  static Slot& slot(const E& edge) noexcept {
    return const_cast<Slot&>(edge.slot_);
  }
};

// What Ref, Field and Root share: all read like a pointer.
template <class Derived, class T>
class Handle {
 public:
  using element_type = T;

  [[nodiscard]] T* get() const noexcept { return object_of<T>(target()); }
  T& operator*() const noexcept { return *operator->(); }
  T* operator->() const noexcept {
    Header* object = target();
    if (object == nullptr) __builtin_unreachable();  // spares the cast its test for null
    return object_of<T>(object);
  }
  explicit operator bool() const noexcept { return target() != nullptr; }

  friend bool operator==(const Derived& left, std::nullptr_t) noexcept { return !left; }

 private:
  friend Derived;
  Handle() = default;

  [[nodiscard]] Header* target() const noexcept {
    return Access::peek(static_cast<const Derived&>(*this));
  }
};

template <class A, class T, class B, class U>
bool operator==(const Handle<A, T>& left, const Handle<B, U>& right) noexcept {
  return Access::peek(static_cast<const A&>(left)) == Access::peek(static_cast<const B&>(right));
}

template <class From, class To>
concept Upcast = std::same_as<From, To> || std::convertible_to<From*, To*>;

// A new reference to what any handle holds.
template <class Derived, class T>
[[gnu::always_inline]] inline Header* retain_target(const Handle<Derived, T>& handle) noexcept {
  return retain_if_any(Access::peek(static_cast<const Derived&>(handle)));
}

}  // namespace ftgc::detail
