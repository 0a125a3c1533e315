/// \file
/// Questions about one object, and changes to how it is counted and tracked.
#pragma once

#include <ftgc/detail/describe.h>
#include <ftgc/detail/handle.h>
#include <ftgc/object.h>
#include <ftgc/tagged.h>

#include <cstddef>
#include <string_view>
#include <type_traits>

namespace ftgc {

/// Returns the number of references to the object, or `SIZE_MAX` if it is immortal.
///
/// While other threads are copying or dropping references to it, this is only an estimate.
/// \ingroup state
[[nodiscard]] std::size_t ref_count(const Object& object) noexcept;

/// Says whether collections examine the object. It is false for a leaf, and after untrack().
/// \ingroup state
[[nodiscard]] bool is_tracked(const Object& object) noexcept;

/// Says whether the object's finalizer has been run.
/// \ingroup state
[[nodiscard]] bool is_finalized(const Object& object) noexcept;

/// Says whether the object is immortal. See make_immortal().
/// \ingroup state
[[nodiscard]] bool is_immortal(const Object& object) noexcept;

/// Returns the name of the object's type. The text lasts as long as the object.
/// \ingroup state
[[nodiscard]] std::string_view type_name(const Object& object) noexcept;

/// Returns the object as a `T` if it was made as exactly that type, and otherwise null.
///
/// It needs no virtual function, and works on objects that other shared libraries made. It takes
/// null.
/// \ingroup handles
template <class T>
[[nodiscard]] const T* exact_cast(const Object* object) noexcept {
  if (object == nullptr) return nullptr;
  const detail::TypeInfo* type = detail::type_if_finished(detail::header_of(object));
  const bool matches =
      type != nullptr && type->identity == detail::identity_of<std::remove_cv_t<T>>();
  return matches ? static_cast<const T*>(object) : nullptr;
}

/// Casts an object that is not const, if it was made as exactly a `T`. Otherwise it returns null.
/// \ingroup handles
template <class T>
[[nodiscard]] T* exact_cast(Object* object) noexcept {
  return const_cast<T*>(exact_cast<T>(static_cast<const Object*>(object)));
}

/// Casts the target of a Ref, Field or Root, if it was made as exactly a `T`. Otherwise it returns
/// null. It takes no new reference.
/// \ingroup handles
template <class T, class Other, class U>
[[nodiscard]] auto* exact_cast(const detail::Handle<Other, U>& handle) noexcept {
  using Base = std::conditional_t<std::is_const_v<U>, const Object, Object>;
  return exact_cast<T>(detail::object_of<Base>(target_of(handle)));
}

/// Casts the target of a TaggedRef or TaggedField, if it was made as exactly a `T`. Otherwise, and
/// for an immediate, it returns null.
/// \ingroup tagged
template <class T, class Other, Encoding E>
[[nodiscard]] T* exact_cast(const detail::TaggedHandle<Other, E>& value) noexcept {
  return exact_cast<T>(value.get());
}

/// True unless `T` is \ref custom_traced "custom-traced". `T` is an object's type, or a struct that
/// has `Edges`.
///
/// Mode::concurrent reads the edges of such a type while threads run. So neither the number of its
/// objects nor the size of one makes a pause longer.
///
/// ```cpp
/// static_assert(ftgc::scanned_without_pause<Scope>);
/// ```
/// \ingroup objects
template <class T>
inline constexpr bool scanned_without_pause = detail::is_listed<std::remove_cv_t<T>>();

/// Hides an object from the collector. Its edges then keep their targets alive as a Ref does, and a
/// cycle through it is not collected.
///
/// In the `gil` modes it takes the single lock. It also undoes count_per_thread(), which needs a
/// brief pause.
/// \ingroup state
void untrack(Object& object);

/// Undoes untrack(). In the `gil` modes it takes the single lock.
///
/// \throws Error for a leaf, or for an object whose constructor has not returned.
/// \ingroup state
void track(Object& object);

/// Makes the object live for ever, so that copying and dropping references to it writes nothing.
///
/// This cannot be undone, and a cycle through the object is never collected.
/// \ingroup state
void make_immortal(const Object& object) noexcept;

/// Has each thread count its references to the object in a table of its own, from now on.
///
/// Threads then do not slow one another as they copy and drop references. In return the object no
/// longer dies with its last reference, but in a later collection. It may be a leaf, such as an
/// interned string, which is tracked from then on.
///
/// \returns false if the object has edges but is untracked, if it is garbage, or if 65,535 others
/// are counted in this way.
/// \ingroup state
bool count_per_thread(const Object& object) noexcept;

}  // namespace ftgc
