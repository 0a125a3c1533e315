#pragma once

#include <ftgc/detail/handle.h>

#include <cstddef>
#include <functional>
#include <type_traits>
#include <utility>

namespace ftgc {

// A strong reference from outside the collected heap. It may live anywhere, and be copied or
// destroyed on any thread, attached or not, even after the runtime has gone. Inside an object use
// Field: a Ref there keeps its target alive, but hides the edge from the collector.
template <class T>
class Ref : public detail::Handle<Ref<T>, T> {
 public:
  Ref() noexcept = default;
  Ref(std::nullptr_t) noexcept {}
  // Takes a new reference. Throws Error if ftgc::make did not make the object, or if it is in its
  // destructor, or is garbage that a collection can no longer spare.
  explicit Ref(T* object) : object_(detail::header_of(object)) {
    if (object_ != nullptr) detail::retain_checked(object_);
  }
  [[gnu::always_inline]] Ref(const Ref& other) noexcept
      : object_(detail::retain_if_any(other.object_)) {}
  Ref(Ref&& other) noexcept : object_(detail::Access::take(other)) {}
  // From a Ref, Field or Root, of this type or a derived one.
  template <class Other, detail::Upcast<T> U>
  [[gnu::always_inline]] Ref(const detail::Handle<Other, U>& other) noexcept
      : object_(detail::retain_target(other)) {}
  template <detail::Upcast<T> U>
  Ref(Ref<U>&& other) noexcept : object_(detail::Access::take(other)) {}
  [[gnu::always_inline]] ~Ref() { detail::drop_if_any(object_); }

  // NOLINTNEXTLINE(*-self-assign*): retains first
  [[gnu::always_inline]] Ref& operator=(const Ref& other) noexcept {
    replace(detail::retain_if_any(other.object_));
    return *this;
  }
  [[gnu::always_inline]] Ref& operator=(Ref&& other) noexcept {
    replace(detail::Access::take(other));
    return *this;
  }
  Ref& operator=(std::nullptr_t) noexcept {
    reset();
    return *this;
  }

  // Raw ownership; neither changes a count. `release` empties this handle and gives its reference
  // to the caller, who must later pass it to `adopt`, once and on any thread. Both take null.
  [[nodiscard]] T* release() noexcept { return detail::object_of<T>(detail::Access::take(*this)); }
  [[nodiscard]] static Ref adopt(T* object) noexcept {
    return detail::Access::adopt<T>(detail::header_of(object));
  }

  void reset() noexcept { replace(nullptr); }
  friend void swap(Ref& left, Ref& right) noexcept { std::swap(left.object_, right.object_); }

 private:
  friend detail::Access;
  [[nodiscard]] detail::Header* peek() const noexcept { return object_; }
  // The old target goes last, since its destructor may look at this handle.
  [[gnu::always_inline]] void replace(detail::Header* object) noexcept {
    detail::drop_if_any(std::exchange(object_, object));
  }

  detail::Header* object_ = nullptr;
};

namespace detail {
void drop_later(Header* object) noexcept;
}

// Hands a reference to the runtime, which drops it, and destroys all that dies with it, in slices:
// on its own thread in `concurrent`, or else as threads allocate or step. `collect` finishes that.
// For a thread that cannot afford to destroy a huge structure at once. Any thread may call it.
template <class T>
void drop_later(Ref<T> ref) noexcept {
  detail::drop_later(detail::Access::take(ref));
}

// As static_pointer_cast: the caller knows that the object is a T.
template <class T, class Other, class U>
Ref<T> static_ref_cast(const detail::Handle<Other, U>& handle) noexcept {
  static_assert(
      requires(U* from) { static_cast<T*>(from); }, "ftgc: static_ref_cast needs related types");
  return detail::Access::adopt<T>(detail::retain_target(handle));
}

// As dynamic_pointer_cast, for types with virtual functions.
template <class T, class Other, class U>
Ref<T> dynamic_ref_cast(const detail::Handle<Other, U>& handle) noexcept {
  if (dynamic_cast<T*>(handle.get()) == nullptr) return nullptr;
  return detail::Access::adopt<T>(detail::retain_target(handle));
}

}  // namespace ftgc

template <class T>
struct std::hash<ftgc::Ref<T>> {
  std::size_t operator()(const ftgc::Ref<T>& ref) const noexcept {
    return std::hash<const void*>()(ftgc::detail::Access::peek(ref));
  }
};
