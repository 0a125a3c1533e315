#pragma once

#include <ftgc/atomic_field.h>
#include <ftgc/detail/edge_roll.h>
#include <ftgc/detail/type_info.h>
#include <ftgc/tagged.h>

#include <type_traits>

namespace ftgc {

template <class T>
class WeakRef;

// Lists a type's edges, as pointers to members. Each is an edge: a Field, AtomicField, TaggedField,
// AtomicTaggedField, WeakRef or Function. Or it holds edges, nested in any way and beside plain
// data: in ftgc's member containers, arrays, pairs, tuples and structs with an Edges of their own.
//
// The standard containers, optionals and variants work too. But those can be read only in a pause,
// as with a hand-written traverse: see scanned_without_pause.
//
// What the type's bases list counts too, and counts once, whether or not this list repeats it.
template <auto... Members>
  requires detail::Enrolled<Members...>
struct Edges {};

namespace detail {

template <class M>
inline constexpr bool kIsTaggedEdge = false;
template <Encoding E>
inline constexpr bool kIsTaggedEdge<TaggedField<E>> = true;
template <Encoding E>
inline constexpr bool kIsTaggedEdge<AtomicTaggedField<E>> = true;

template <class M>
inline constexpr Encoding kEncodingOf = kUntagged;
template <Encoding E>
inline constexpr Encoding kEncodingOf<TaggedField<E>> = E;
template <Encoding E>
inline constexpr Encoding kEncodingOf<AtomicTaggedField<E>> = E;

template <class M>
inline constexpr bool kIsEdge = kIsTaggedEdge<M>;
template <class T>
inline constexpr bool kIsEdge<Field<T>> = true;
template <class T>
inline constexpr bool kIsEdge<AtomicField<T>> = true;
template <class T>
inline constexpr bool kIsEdge<WeakRef<T>> = true;

template <class M>
concept Edge = kIsEdge<std::remove_cv_t<M>>;

}  // namespace detail

// What a hand-written traverse reports its edges to. The collector also clears edges through it.
// traverse may run on any thread, on several at once, while the object's own threads are stopped.
class Visitor {
 public:
  explicit Visitor(detail::EdgeSink& sink) noexcept : sink_(sink) {}

  template <class M>
  void operator()(M& edge) const {
    static_assert(detail::Edge<M>,
                  "ftgc: visit takes a Field, TaggedField, WeakRef or their atomic forms. A Ref or "
                  "a raw pointer cannot be an edge: make the member a Field");
    if constexpr (detail::Edge<M>) {
      sink_.accept(sink_, detail::Access::slot(edge), detail::kEncodingOf<std::remove_cv_t<M>>);
    }
  }

 private:
  detail::EdgeSink& sink_;
};

}  // namespace ftgc
