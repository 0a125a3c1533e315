// Questions about one object, and changes to how it is counted and tracked. The caller holds a
// reference to it.
#pragma once

#include <ftgc/detail/describe.h>
#include <ftgc/detail/handle.h>
#include <ftgc/object.h>
#include <ftgc/tagged.h>

#include <cstddef>
#include <string_view>
#include <type_traits>

namespace ftgc {

// Exact unless other threads are changing it. SIZE_MAX for an immortal object.
[[nodiscard]] std::size_t ref_count(const Object& object) noexcept;
[[nodiscard]] bool is_tracked(const Object& object) noexcept;
[[nodiscard]] bool is_finalized(const Object& object) noexcept;
[[nodiscard]] bool is_immortal(const Object& object) noexcept;
// Lasts as long as the object.
[[nodiscard]] std::string_view type_name(const Object& object) noexcept;

// The object as a T if it was made as exactly that type, or else null. It needs no virtual
// function, and knows the objects of other modules.
template <class T>
[[nodiscard]] const T* exact_cast(const Object* object) noexcept {
  if (object == nullptr) return nullptr;
  const detail::TypeInfo* type = detail::type_if_finished(detail::header_of(object));
  const bool matches =
      type != nullptr && type->identity == detail::identity_of<std::remove_cv_t<T>>();
  return matches ? static_cast<const T*>(object) : nullptr;
}
template <class T>
[[nodiscard]] T* exact_cast(Object* object) noexcept {
  return const_cast<T*>(exact_cast<T>(static_cast<const Object*>(object)));
}
template <class T, class Other, class U>
[[nodiscard]] auto* exact_cast(const detail::Handle<Other, U>& handle) noexcept {
  using Base = std::conditional_t<std::is_const_v<U>, const Object, Object>;
  return exact_cast<T>(detail::object_of<Base>(target_of(handle)));
}
template <class T, class Other, Encoding E>
[[nodiscard]] T* exact_cast(const detail::TaggedHandle<Other, E>& value) noexcept {
  return exact_cast<T>(value.get());
}

// Whether `concurrent` reads all of T's edges while threads run, so that no number of such objects,
// and no size of one, lengthens a pause. T is an object's type, or a struct with Edges.
template <class T>
inline constexpr bool scanned_without_pause = detail::is_listed<std::remove_cv_t<T>>();

// Hides an object from the collector: its edges then count as outside references. `track` throws
// Error for a leaf or an unfinished object. In the `gil` modes both take the single lock. `untrack`
// ends count_per_thread, and for that it stops the world.
void untrack(Object& object);
void track(Object& object);

// The object is never destroyed, and counting it writes nothing. This cannot be undone.
void make_immortal(const Object& object) noexcept;

// For an object that all threads use at once: each then counts it in a table of its own, so they
// share no cache line. It no longer dies with its last reference, but in a later collection.
// A leaf is tracked from then on. Returns false if the object has edges but is untracked, if it is
// garbage, or if 65,535 others are counted so.
bool count_per_thread(const Object& object) noexcept;

}  // namespace ftgc
