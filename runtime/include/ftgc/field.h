/// \file
/// The handle that objects use to hold one another.
#pragma once

#include <ftgc/detail/handle.h>

#include <cstddef>

namespace ftgc {

/// A member through which one object holds another.
///
/// List it in the type's ftgc::Edges, so that a cycle through it is collected. It keeps its target
/// alive, and reads like a pointer. Outside objects, use Ref.
///
/// Threads may read one Field at once. As with `std::shared_ptr`, a write that races with another
/// access needs a lock, such as the object's CriticalSection. An AtomicField needs none.
///
/// A destructor may find its object's fields already empty, since that is how the collector breaks
/// a dead cycle.
///
/// It also has `%get()`, `*`, `->`, `operator bool`, `use_count()`, `element_type`, comparisons,
/// `<<` and a `std::hash`. Ref describes them.
/// \ingroup handles
template <class T>
class Field : public detail::Handle<Field<T>, T> {
 public:
  ///@{

  /// Makes an empty handle.
  Field() noexcept = default;
  Field(std::nullptr_t) noexcept {}
  ///@}

  ///@{

  /// Copies or moves another handle, whose target's type is `T` or derives from it. A move leaves
  /// the source empty.
  [[gnu::always_inline]] Field(const Field& other) noexcept
      : slot_(detail::retain_for(this, other.peek())) {}
  Field(Field&& other) noexcept : slot_(other.take()) {}
  template <class Other, detail::Upcast<T> U>
  [[gnu::always_inline]] Field(const detail::Handle<Other, U>& other) noexcept
      : slot_(detail::retain_target(other)) {}
  template <detail::Upcast<T> U>
  Field(Field<U>&& other) noexcept : slot_(other.take()) {}
  template <detail::Upcast<T> U>
  [[gnu::always_inline]] Field(Ref<U>&& other) noexcept : slot_(detail::Access::take(other)) {}
  ///@}

  /// Drops the reference. If it was the last, the target dies.
  [[gnu::always_inline]] ~Field() { detail::destroy_edge(slot_); }

  ///@{

  /// Takes the new target, and then drops the old one.
  // NOLINTNEXTLINE(*-self-assign*): retains first
  [[gnu::always_inline]] Field& operator=(const Field& other) noexcept {
    return replace(detail::retain_target(other));
  }
  Field& operator=(Field&& other) noexcept { return replace(other.take()); }
  template <class Other, detail::Upcast<T> U>
  [[gnu::always_inline]] Field& operator=(const detail::Handle<Other, U>& other) noexcept {
    return replace(detail::retain_target(other));
  }
  template <detail::Upcast<T> U>
  Field& operator=(Field<U>&& other) noexcept {
    return replace(other.take());
  }
  template <detail::Upcast<T> U>
  [[gnu::always_inline]] Field& operator=(Ref<U>&& other) noexcept {
    return replace(detail::Access::take(other));
  }
  Field& operator=(std::nullptr_t) noexcept { return replace(nullptr); }
  ///@}

  /// Empties the handle, and drops its reference.
  void reset() noexcept { replace(nullptr); }

  ///@{

  /// Exchanges the targets of two handles.
  void swap(Field& other) noexcept {
    if (this != &other) replace(detail::exchange_edge(other.slot_, take()));
  }
  friend void swap(Field& left, Field& right) noexcept { left.swap(right); }
  ///@}

 private:
  friend detail::Access;
  template <class>
  friend class Field;
  template <class>
  friend class Ref;

  struct Adopted {
    detail::Header* object;
  };
  [[gnu::always_inline]] explicit Field(Adopted reference) noexcept : slot_(reference.object) {}

  // Only the scan runs beside the host's accesses, and it only reads.
  [[nodiscard, gnu::always_inline]] detail::Header* peek() const noexcept { return own(slot_); }
  detail::Header* take() noexcept { return detail::exchange_edge(slot_, nullptr); }
  [[gnu::always_inline]] Field& replace(detail::Header* target) noexcept {
    detail::drop_if_any(detail::exchange_edge(slot_, target));
    return *this;
  }

  detail::Slot slot_;
};

}  // namespace ftgc

/// \cond
template <class T>
struct std::hash<ftgc::Field<T>> : ftgc::detail::HashOfHandle {};
/// \endcond
