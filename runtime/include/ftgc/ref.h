#pragma once

#include <ftgc/field.h>

#include <cstddef>
#include <type_traits>
#include <utility>

namespace ftgc {

// A strong reference from outside the collected heap. It may live anywhere, and be copied or
// destroyed on any thread, attached or not, even after the runtime has gone. Inside an object use
// Field: a Ref there keeps its target alive, but hides the edge from the collector.
//
// It is a Field whose own writes need not be seen by the collector. So a `Field<T>&` binds to
// either, and `?:` can choose between them.
template <class T>
class Ref : public Field<T> {
  using Adopted = typename Field<T>::Adopted;

 public:
  Ref() noexcept = default;
  Ref(std::nullptr_t) noexcept {}
  // Takes a new reference. Throws Error if ftgc::make did not make the object, or if it is in its
  // destructor, or is garbage that a collection can no longer spare.
  explicit Ref(T* object) : Field<T>(retained(object)) {}
  template <detail::Upcast<T> U>
  explicit Ref(U* object) : Field<T>(retained(object)) {}
  [[gnu::always_inline]] Ref(const Ref& other) noexcept
      : Field<T>(static_cast<const Field<T>&>(other)) {}
  [[gnu::always_inline]] Ref(Ref&& other) noexcept
      : Field<T>(Adopted{detail::Access::take(other)}) {}
  // From a Ref, Field or Root, of this type or a derived one.
  template <class Other, detail::Upcast<T> U>
  [[gnu::always_inline]] Ref(const detail::Handle<Other, U>& other) noexcept
      : Field<T>(Adopted{detail::retain_target(other)}) {}
  template <detail::Upcast<T> U>
  [[gnu::always_inline]] Ref(Ref<U>&& other) noexcept
      : Field<T>(Adopted{detail::Access::take(other)}) {}
  template <detail::Upcast<T> U>
  Ref(Field<U>&& other) noexcept : Field<T>(Adopted{other.take()}) {}
  // It leaves Field's destructor nothing to do, as the compiler can see.
  [[gnu::always_inline]] ~Ref() {
    detail::drop_if_any(this->peek());
    *this->slot_.address() = nullptr;
  }

  // NOLINTNEXTLINE(*-self-assign*): retains first
  [[gnu::always_inline]] Ref& operator=(const Ref& other) noexcept {
    replace(detail::retain_target(other));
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
    return Ref(Adopted{detail::header_behind(object)});
  }

  void reset() noexcept { replace(nullptr); }
  friend void swap(Ref& left, Ref& right) noexcept {
    std::swap(*detail::Access::slot(left).address(), *detail::Access::slot(right).address());
  }

 private:
  friend detail::Access;
  [[gnu::always_inline]] explicit Ref(Adopted reference) noexcept : Field<T>(reference) {}

  template <class U>
  static Adopted retained(U* object) {
    detail::Header* header = detail::header_behind(object);
    if (object == nullptr) return {nullptr};
    header != nullptr ? detail::retain_checked(header) : detail::throw_not_an_object();
    if constexpr (detail::Interface<T>) {
      if (detail::find_base<std::remove_cv_t<T>>(header, object) != object)
        detail::abort_for_missing_base(header, detail::name_of<T>());
    }
    return {header};
  }
  // The old target goes last, since its destructor may look at this handle.
  [[gnu::always_inline]] void replace(detail::Header* object) noexcept {
    detail::drop_if_any(std::exchange(*this->slot_.address(), object));
  }
};

template <class Other, class T>
Ref(const detail::Handle<Other, T>&) -> Ref<T>;

// A new reference, or an empty Ref if the object is dying or is garbage. It is for tables of raw
// pointers from which each object's destructor removes it. The caller keeps that destructor from
// ending meanwhile, as by holding the table's lock. It runs no host code, and takes null.
template <class T>
[[nodiscard]] Ref<T> try_ref(T* object) noexcept {
  static_assert(std::is_base_of_v<Object, T>,
                "ftgc: try_ref needs a pointer to a type derived from ftgc::Object, since a dying "
                "object's interface no longer leads to it");
  detail::Header* header = detail::header_behind(object);
  return detail::Access::adopt<T>(
      header != nullptr && detail::try_retain_by_address(header) ? header : nullptr);
}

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
      requires(U* from) { static_cast<T*>(from); } || detail::Upcast<U, T> ||
          (std::is_same_v<std::remove_cv_t<U>, Object> && detail::Interface<T>),
      "ftgc: static_ref_cast needs related types");
  return detail::Access::adopt<T>(detail::retain_target(handle));
}

// As dynamic_pointer_cast. Either type has virtual functions, or both.
template <class T, class Other, class U>
Ref<T> dynamic_ref_cast(const detail::Handle<Other, U>& handle) noexcept {
  static_assert(std::is_const_v<T> || !std::is_const_v<U>,
                "ftgc: to cast const away, use const_ref_cast");
  bool matches = true;
  if constexpr (detail::Upcast<U, T>) {
  } else if constexpr (std::is_polymorphic_v<U>) {
    matches = dynamic_cast<const T*>(handle.get()) != nullptr;
  } else {
    static_assert(std::is_polymorphic_v<T>,
                  "ftgc: dynamic_ref_cast needs a type with a virtual function; use exact_cast");
    matches = handle && detail::find_base<std::remove_cv_t<T>>(target_of(handle)) != nullptr;
  }
  return detail::Access::adopt<T>(matches ? detail::retain_target(handle) : nullptr);
}

// As const_pointer_cast.
template <class T, class Other, class U>
Ref<T> const_ref_cast(const detail::Handle<Other, U>& handle) noexcept {
  static_assert(std::is_same_v<std::remove_cv_t<T>, std::remove_cv_t<U>>,
                "ftgc: const_ref_cast changes only const");
  return detail::Access::adopt<T>(detail::retain_target(handle));
}

}  // namespace ftgc

template <class T>
struct std::hash<ftgc::Ref<T>> : ftgc::detail::HashOfHandle {};

template <class T>
struct std::common_type<ftgc::Ref<T>, ftgc::Field<T>> {
  using type = ftgc::Ref<T>;
};
template <class T>
struct std::common_type<ftgc::Field<T>, ftgc::Ref<T>> {
  using type = ftgc::Ref<T>;
};
