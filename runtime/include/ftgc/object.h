/// \file
/// The base class of all objects.
#pragma once

#include <ftgc/detail/birth.h>

#include <ftgc/detail/interfaces.h>
#include <ftgc/detail/names.h>
#include <cstddef>
#include <type_traits>

namespace ftgc {

/// The base class of everything that ftgc manages.
///
/// Derive from it publicly, once, and not virtually. Make objects with ftgc::make(), and hold them
/// with Ref and Field. An object never moves.
///
/// ```cpp
/// struct Node : ftgc::Object {
///   std::string name;
///   ftgc::Field<Node> left, right;
///   using Edges = ftgc::Edges<&Node::left, &Node::right>;
/// };
/// ```
///
/// A derived type may declare any of the members below. They must be public. A private `Edges`,
/// `traverse` or finalizer, or one with another signature, is a compile error.
///
/// ### Edges
///
/// `using Edges = ftgc::Edges<...>` lists the members through which the object holds other objects.
/// See ftgc::Edges. An object with such a list is *tracked* from the return of its constructor
/// until it dies, which means that collections examine it. A type with neither `Edges` nor
/// `traverse` is a *leaf*. It is counted, and costs a collection nothing.
///
/// `void traverse(ftgc::Visitor&)` reports the edges by hand, for a shape that no list of members
/// describes. See Visitor.
///
/// ### Finalizers
///
/// `void finalize()` runs at most once, before the destructor, while the object's edges are still
/// intact. It may keep the object alive by storing `Ref<T>(this)`. \ref lifetime says when it runs
/// and what it may do.
///
/// `void legacy_finalize()` is a finalizer like CPython's `tp_del`. A dead cycle that contains such
/// an object is not destroyed, and the object is listed in Runtime::garbage().
///
/// ### Edges that never change
///
/// `static constexpr bool immutable_edges = true` promises that the edges never change after the
/// constructor. A collection may then stop tracking an object that holds only untracked objects, as
/// it does with a Tuple.
///
/// The promise covers the edges that the same class lists, or that its `traverse` reports. A
/// derived type that adds edges stays tracked unless it makes the promise too. So does a type whose
/// base has edges that no promise covers.
///
/// ### Objects that are bound to a thread
///
/// `static constexpr bool thread_bound = true` makes the object's finalizers and destructor run
/// only on the thread that made it. This suits an object that owns a window or a graphics context.
/// Other threads may still hold and drop it.
///
/// If it dies on another thread, that work waits for the making thread's next safepoint or
/// collection. An unattached thread does the work when it next makes a thread-bound object, or
/// calls safepoint(). The thread also collects as it ends. An object that outlives its thread is
/// never destroyed, and a `leak` Diagnostic says so when its last reference goes.
///
/// ### Size
///
/// An object has a header of 32 bytes, and its size is rounded up to a multiple of 16. A type must
/// be smaller than 2 GiB, not counting its Tail, and aligned to at most 1 MiB.
/// \ingroup objects
class Object {
 public:
  ///@{

  /// A `new` expression does not compile. Use ftgc::make().
  static void* operator new(std::size_t) = delete;
  static void* operator new[](std::size_t) = delete;
  ///@}

 protected:
  /// Only a derived type can be constructed.
  Object() noexcept : ftgc_header_(detail::new_header_at(this)) {}
  /// A copy is a new object, with a reference count of its own.
  Object(const Object& /*other*/) noexcept : Object() {}
  /// Assignment leaves the reference count as it is.
  Object& operator=(const Object& /*other*/) noexcept { return *this; }  // NOLINT(*-self-assign*)
  /// It need not be virtual, since ftgc destroys each object as the type that it was made as.
  ~Object() = default;

 private:
  detail::Header ftgc_header_;
};

static_assert(sizeof(Object) == 32 && std::is_standard_layout_v<Object>);

namespace detail {

// Counts are not part of an object's value, so these drop const.
inline Header* header_of(const Object* object) noexcept {
  return reinterpret_cast<Header*>(const_cast<Object*>(object));
}

template <class T>
concept PlainlyDerived = requires(Object* object) { static_cast<T*>(object); };

// A class with virtual functions that objects derive from, beside Object.
template <class T>
concept Interface = !std::is_base_of_v<Object, T> && std::is_polymorphic_v<T>;

template <class T>
T* object_of(Header* header) noexcept {
  if constexpr (PlainlyDerived<T>) {
    return static_cast<T*>(reinterpret_cast<Object*>(header));
  } else if constexpr (Interface<T>) {
    if (header == nullptr) return nullptr;
    T* base = find_base<std::remove_cv_t<T>>(header);
    if (base == nullptr) abort_for_missing_base(header, name_of<T>());
    return base;
  } else {
    static_assert(PlainlyDerived<T>,
                  "ftgc: the type must derive from ftgc::Object publicly, once, and not virtually. "
                  "A handle may also point to an interface, if that has a virtual function");
    return nullptr;
  }
}

// Null also for an interface that is part of no Object.
template <class T>
Header* header_behind(T* pointer) noexcept {
  if constexpr (Interface<T>) {
    return header_of(dynamic_cast<const Object*>(pointer));
  } else {
    return header_of(pointer);
  }
}

}  // namespace detail
}  // namespace ftgc
