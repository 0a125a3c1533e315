#pragma once

#include <ftgc/detail/birth.h>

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
//
// With neither Edges nor traverse it is a leaf, which is counted and never tracked.
class Object {
 public:
  // Objects are made by ftgc::make<T>(...), and destroyed when their last Ref goes.
  static void* operator new(std::size_t) = delete;
  static void* operator new[](std::size_t) = delete;

 protected:
  Object() noexcept : ftgc_header_(detail::new_header(detail::this_thread_next_header == this)) {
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

template <class T>
T* object_of(Header* header) noexcept {
  static_assert(PlainlyDerived<T>,
                "ftgc: the type must derive from ftgc::Object publicly, once, and not virtually");
  return static_cast<T*>(reinterpret_cast<Object*>(header));
}

}  // namespace detail
}  // namespace ftgc
