#pragma once

#include <ftgc/detail/birth.h>

#include <ftgc/detail/interfaces.h>
#include <ftgc/detail/names.h>
#include <cstddef>
#include <type_traits>

namespace ftgc {

// The base of every counted object: derive from it publicly, once, and not virtually, and make
// objects with ftgc::make. A derived type may declare, as public members:
//
//   using Edges = ftgc::Edges<&T::a, &T::b>;       the edges that it adds; or, for any shape,
//   void traverse(ftgc::Visitor&);                 which reports each edge once, its bases' too
//   void finalize();                               runs at most once, and may resurrect
//   void legacy_finalize();                        as CPython's tp_del: makes a cycle uncollectable
//   static constexpr bool immutable_edges = true;  lets a collection untrack it
//   static constexpr bool thread_bound = true;     its code runs only on the thread that made it
//
// With neither Edges nor traverse it is a leaf, which is counted and never tracked.
class Object {
 public:
  // Objects are made by ftgc::make<T>(...), and destroyed when their last Ref goes.
  static void* operator new(std::size_t) = delete;
  static void* operator new[](std::size_t) = delete;

 protected:
  Object() noexcept
      : ftgc_header_(detail::new_header(detail::this_thread_next_object.header == this,
                                        detail::this_thread_next_object.type)) {
    // Keeps these stores even if a derived constructor throws: `make` reads them afterwards.
    asm volatile("" : : "m"(ftgc_header_));
  }
  // A copy is a new object, with a count of its own.
  Object(const Object& /*other*/) noexcept : Object() {}
  Object& operator=(const Object& /*other*/) noexcept { return *this; }  // NOLINT(*-self-assign*)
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
