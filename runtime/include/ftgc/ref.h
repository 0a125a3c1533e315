/// \file
/// The handle that code outside objects uses, and the casts between handles.
#pragma once

#include <ftgc/field.h>

#include <cstddef>
#include <type_traits>
#include <utility>

namespace ftgc {

/// A counted reference to an object, like `std::shared_ptr`.
///
/// Use it for local variables, parameters, and anything else that lies outside objects. Inside an
/// object use Field. A Ref there keeps its target alive, but the collector cannot see it, so a
/// cycle through it leaks.
///
/// Any thread may copy or drop a Ref, attached or not, even after the Runtime has gone. Threads may
/// read one Ref at once, but a write that races with another access needs a lock.
///
/// Ref derives from Field. So a `Field<T>&` parameter accepts either, and `?:` can choose between
/// them.
///
/// ### Reading a handle
///
/// Ref, Field and Root all have these members too.
///
/// | member | meaning |
/// | --- | --- |
/// | `%get()` | the target as a `T*`, or null |
/// | `*`, `->` | the target; the handle must not be empty |
/// | `explicit operator bool` | whether it has a target |
/// | `use_count()` | the target's ref_count(); 0 if empty, and `LONG_MAX` if immortal |
/// | `element_type` | `T` |
/// | `==`, `<=>` | compare which object it holds, with any handle or with `nullptr` |
/// | `<<`, `std::hash` | print and hash the target's address |
/// \ingroup handles
template <class T>
class Ref : public Field<T> {
  using Adopted = typename Field<T>::Adopted;

 public:
  ///@{

  /// Makes an empty handle.
  Ref() noexcept = default;
  Ref(std::nullptr_t) noexcept {}
  ///@}

  ///@{

  /// Takes a new reference from a raw pointer, as in `Ref<T>(this)`. Null gives an empty handle.
  ///
  /// A constructor may share such a reference with any thread. If the constructor then throws,
  /// those references may only be dropped, and the memory is freed with the last of them.
  ///
  /// A raw pointer keeps nothing alive. Where another thread may drop the last reference, use a
  /// WeakRef or try_ref() instead.
  ///
  /// \throws Error if make() did not make the object, as when it is on the stack or is a member of
  /// another. It also throws if the object is in its destructor, or is garbage that a collection is
  /// already destroying.
  explicit Ref(T* object) : Field<T>(retained(object)) {}
  template <detail::Upcast<T> U>
  explicit Ref(U* object) : Field<T>(retained(object)) {}
  ///@}

  ///@{

  /// Copies or moves another handle, whose target's type is `T` or derives from it. A move leaves
  /// the source empty.
  [[gnu::always_inline]] Ref(const Ref& other) noexcept
      : Field<T>(static_cast<const Field<T>&>(other)) {}
  [[gnu::always_inline]] Ref(Ref&& other) noexcept
      : Field<T>(Adopted{detail::Access::take(other)}) {}
  template <class Other, detail::Upcast<T> U>
  [[gnu::always_inline]] Ref(const detail::Handle<Other, U>& other) noexcept
      : Field<T>(Adopted{detail::retain_target(other)}) {}
  template <detail::Upcast<T> U>
  [[gnu::always_inline]] Ref(Ref<U>&& other) noexcept
      : Field<T>(Adopted{detail::Access::take(other)}) {}
  template <detail::Upcast<T> U>
  Ref(Field<U>&& other) noexcept : Field<T>(Adopted{other.take()}) {}
  ///@}

  /// Drops the reference. If it was the last, the target dies.
  // It leaves Field's destructor nothing to do, as the compiler can see.
  [[gnu::always_inline]] ~Ref() {
    detail::drop_if_any(this->peek());
    *this->slot_.address() = nullptr;
  }

  ///@{

  /// Takes the new target, and then drops the old one.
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
  ///@}

  /// Empties the handle, and gives its reference to the caller as a raw pointer.
  ///
  /// Use it to keep a reference where no handle fits, such as a C library's `void*`. The count does
  /// not change, so the target stays alive. Later pass the pointer to adopt(), once and on any
  /// thread. An empty handle gives null.
  [[nodiscard]] T* release() noexcept { return detail::object_of<T>(detail::Access::take(*this)); }
  /// Takes back a reference that release() gave out. It changes no count, and takes null.
  [[nodiscard]] static Ref adopt(T* object) noexcept {
    return Ref(Adopted{detail::header_behind(object)});
  }

  /// Empties the handle, and drops its reference.
  void reset() noexcept { replace(nullptr); }
  /// Exchanges the targets of two handles.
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

/// \cond
template <class Other, class T>
Ref(const detail::Handle<Other, T>&) -> Ref<T>;
/// \endcond

/// Returns a new reference, or an empty Ref if the object is dying or is garbage.
///
/// It is for a table of raw pointers, from which each object's destructor removes the object. The
/// caller must keep that destructor from ending during the call, for example by holding the table's
/// lock.
///
/// It runs none of your code, and takes null. `T` must derive from Object, so it cannot be an
/// interface.
/// \ingroup handles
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

/// Hands a reference to the runtime, which drops it later.
///
/// A thread that drops the last reference to a large structure destroys all of it before it goes
/// on. Outside the `gil` modes no other thread waits for that. To avoid the stall, call
/// `ftgc::drop_later(std::move(document))`. Any thread may call it.
///
/// The runtime destroys the structure in slices, on its own thread if it has one. Otherwise
/// attached threads do so as they allocate, or call Runtime::collect_step(). Runtime::collect()
/// finishes the work. Threads that hand over more than it can destroy are held up as they allocate.
/// \ingroup lifetime
template <class T>
void drop_later(Ref<T> ref) noexcept {
  detail::drop_later(detail::Access::take(ref));
}

/// Casts a Ref, Field or Root, as `std::static_pointer_cast` does. The caller must know that the
/// object is a `T`.
/// \ingroup handles
template <class T, class Other, class U>
Ref<T> static_ref_cast(const detail::Handle<Other, U>& handle) noexcept {
  static_assert(
      requires(U* from) { static_cast<T*>(from); } || detail::Upcast<U, T> ||
          (std::is_same_v<std::remove_cv_t<U>, Object> && detail::Interface<T>),
      "ftgc: static_ref_cast needs related types");
  return detail::Access::adopt<T>(detail::retain_target(handle));
}

/// Casts a Ref, Field or Root, as `std::dynamic_pointer_cast` does. The result is empty unless the
/// object is a `T`.
///
/// At least one of the two types must have a virtual function. If neither has, use exact_cast().
/// \ingroup handles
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

/// Adds or removes `const`, as `std::const_pointer_cast` does.
/// \ingroup handles
template <class T, class Other, class U>
Ref<T> const_ref_cast(const detail::Handle<Other, U>& handle) noexcept {
  static_assert(std::is_same_v<std::remove_cv_t<T>, std::remove_cv_t<U>>,
                "ftgc: const_ref_cast changes only const");
  return detail::Access::adopt<T>(detail::retain_target(handle));
}

}  // namespace ftgc

/// \cond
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
/// \endcond
