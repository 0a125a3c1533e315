/// \file
/// The two ways for a type to declare its edges.
#pragma once

#include <ftgc/atomic_field.h>
#include <ftgc/detail/edge_roll.h>
#include <ftgc/detail/type_info.h>
#include <ftgc/tagged.h>

#include <type_traits>

namespace ftgc {

template <class T>
class WeakRef;

/// Lists a type's edges, which are the members through which it holds other objects.
///
/// The collector follows edges to find cycles, and empties them to break a dead one. Declare the
/// list as a public alias named `Edges`, after the members that it names.
///
/// ```cpp
/// struct Binding {  // not an object, but it can be part of one
///   std::string name;
///   ftgc::Field<ftgc::Object> value;
///   using Edges = ftgc::Edges<&Binding::value>;
/// };
///
/// struct Scope : ftgc::Object {
///   ftgc::Field<Scope> parent;
///   ftgc::Vector<Binding> bindings;
///   using Edges = ftgc::Edges<&Scope::parent, &Scope::bindings>;
/// };
/// ```
///
/// Assign to a listed member as you like, but do not destroy one and construct another in its
/// place.
///
/// ### What a list accepts
///
/// A member may be an edge itself: a Field, AtomicField, TaggedField, AtomicTaggedField, WeakRef or
/// Function. It may also hold edges in any of these, nested in any way and mixed with plain data:
///
/// - a Vector, Deque, Map, Set, Optional, Variant or Tail;
/// - an array, a `std::pair` or a `std::tuple`;
/// - a struct that has an `Edges` of its own;
/// - a standard container, a `std::optional` or a `std::variant`.
///
/// The last kind makes the type \ref custom_traced "custom-traced", so only an attached thread can
/// make it. Use ftgc::scanned_without_pause to check that a type is not.
///
/// Every edge in a listed member counts, in keys as well as in values. The collector empties the
/// keys of garbage too, so a destructor must not search a container by such keys.
///
/// ### What does not compile
///
/// - A member with no edge, such as `Node*` or `Vector<int>`, is surely a mistake.
/// - A member that holds a Ref, TaggedRef or Root would let a cycle leak. One exception is a key
///   whose target type declares no edges, as in `std::map<Ref<Text>, Field<Node>>`.
/// - A view or a reference, such as `std::span<Field<Node>>`, does not own its edges.
/// - A range that yields copies would not let the collector clear the edges.
/// - A handle inside anything else, such as a `std::unique_ptr` or a struct with no `Edges`, would
///   be missed.
///
/// For the last two, write a `traverse`, as Visitor describes.
///
/// The compiler cannot look into a class that has a destructor to run, unless it is a container, is
/// an aggregate or has `Edges`. Such a class is refused, except as a key or as the first half of a
/// pair. There it must hold no edge.
///
/// ### Inheritance
///
/// A derived type lists only the edges that it adds. Those that its bases list count too, once
/// each, whether or not it repeats them. This holds for private members, for several bases, for
/// private and virtual bases, and for structs that are not objects.
///
/// Three cases need more, and are compile errors without it:
///
/// - A type that inherits its only `Edges` privately needs one of its own, and `ftgc::Edges<>` will
///   do. The compiler also asks for this where it cannot tell which base a list belongs to.
/// - A type that has the same base with edges twice needs that base made virtual, or a `traverse`.
/// - A type that inherits a `traverse` and adds edges needs a `traverse` of its own.
///
/// List a member in the class that declares it. A list that names only inherited members may also
/// count for other types that have `Edges` and the same bases.
///
/// A type is custom-traced if it has edges in a virtual base. It is also custom-traced if it holds
/// a struct that inherits its edges from a list that is not public, or from one that names only
/// inherited members.
/// \ingroup objects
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

/// Receives the edges that a hand-written `traverse` reports.
///
/// Write a `traverse` only for a shape that ftgc::Edges cannot describe, since it makes the type
/// \ref custom_traced "custom-traced".
///
/// ```cpp
/// struct Lazy : ftgc::Object {
///   std::unique_ptr<Binding> binding;
///   void traverse(ftgc::Visitor& visit) {
///     if (binding) visit(binding->value);
///   }
/// };
/// ```
///
/// A `traverse` is inherited. One in a derived type replaces all that the bases declare, so it must
/// report their edges too.
///
/// ### What a traverse may do
///
/// It runs while other threads are stopped, on any thread, and on several threads at once. The
/// collector also calls it on garbage, to clear the edges.
///
/// - It reports each edge that the object holds, once. It passes the member itself, and not a copy.
/// - It only reads. It may copy a handle, and a CriticalSection in it does nothing.
/// - It must not make objects, use the Runtime, or throw.
/// - It must not take a lock that a stopped thread may hold.
///
/// ftgc reports the mistakes that it can detect as a `bad_traverse` Diagnostic. It cannot always
/// detect an edge that the object reports but does not hold, and may then take a live object for
/// garbage.
///
/// ### Changing the edges
///
/// The edges must be fit to traverse at every \ref safepoints "safepoint". You may simply clear a
/// standard container of edges, or assign to it, even if a target's destructor then reaches a
/// safepoint. A collection waits for such destructors to end before it reads the object. If one of
/// them is blocked, Runtime::collect() gives the status `incomplete`, and cycles through such
/// objects stay until it has ended.
///
/// One case is left to you. A `traverse` may walk a container whose elements own objects in another
/// way, such as a map whose keys are Ref handles. Take those elements out of the container before
/// they die, as with `std::exchange(map, {})`.
/// \ingroup objects
class Visitor {
 public:
  /// Only ftgc makes a Visitor.
  explicit Visitor(detail::EdgeSink& sink) noexcept : sink_(sink) {}

  /// Reports one edge, which is a Field, AtomicField, TaggedField, AtomicTaggedField or WeakRef. It
  /// may be empty.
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
