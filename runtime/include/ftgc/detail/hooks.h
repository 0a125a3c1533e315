// Which of Edges, traverse and the finalizers a type declares, and errors for those that it
// declares wrongly, which would otherwise look absent.
#pragma once

#include <ftgc/detail/edge_list.h>

#include <type_traits>
#include <utility>

namespace ftgc::detail {

template <class T>
concept DeclaresTraverse = requires(T& object, Visitor& visit) { object.traverse(visit); };
template <class T>
concept DeclaresFinalize = requires(T& object) { object.finalize(); };
template <class T>
concept DeclaresLegacyFinalize = requires(T& object) { object.legacy_finalize(); };

enum class TypeHook { edges, traverse, finalize, legacy_finalize };

template <TypeHook Which, bool Fine>
struct HookVerdict {
  static_assert(Fine || Which != TypeHook::edges,
                "ftgc: Edges must be public. If it comes from a private base, or from several, "
                "declare one in this type: an empty list will do");
  static_assert(Fine || Which != TypeHook::traverse,
                "ftgc: traverse must be public, and declared as void traverse(ftgc::Visitor&)");
  static_assert(Fine || Which != TypeHook::finalize,
                "ftgc: finalize must be public, and declared as void finalize()");
  static_assert(Fine || Which != TypeHook::legacy_finalize,
                "ftgc: legacy_finalize must be public, and declared as void legacy_finalize()");
  using Passed = void;
};

template <TypeHook Which, bool Fine>
consteval void require_hook() {
  static_assert(std::is_void_v<typename HookVerdict<Which, Fine>::Passed>);
}

// A name that T has, at any access and with any signature, is ambiguous in Probe<T>.
struct HookNames {
  int traverse, finalize, legacy_finalize;
  using Edges = void;
};
template <class T>
struct Probe : T, HookNames {};

template <class T>
consteval void check_hooks_by_deriving() {
  using P = Probe<T>;
  require_hook<TypeHook::edges, (DeclaresEdges<T> || requires { typename P::Edges; })>();
  require_hook<TypeHook::traverse, (DeclaresTraverse<T> || requires { &P::traverse; })>();
  require_hook<TypeHook::finalize, (DeclaresFinalize<T> || requires { &P::finalize; })>();
  require_hook<TypeHook::legacy_finalize,
               (DeclaresLegacyFinalize<T> || requires { &P::legacy_finalize; })>();
}

// Nothing derives from a final type, and Object cannot declare the names for it to hide: they would
// clash with those of a second base. But g++ and clang give up a signature at once for a missing
// name, and for a private one only at its end, when they have instantiated the verdict in it. A
// compiler that did otherwise would miss the mistake, and still accept every correct type.
template <class T>
auto look_for_edges() ->
    typename HookVerdict<TypeHook::edges, sizeof(typename T::Edges*) == 0>::Passed;

// Data is no hook. Nor is a function of another signature, beside Edges that do the job.
template <class T, class Pointer>
inline constexpr bool kIsNoTraverse =
    std::is_member_object_pointer_v<Pointer> ||
    (DeclaresEdges<T> && !std::is_invocable_v<Pointer, T&, Visitor&>);
template <class T>
auto look_for_traverse() ->
    typename HookVerdict<TypeHook::traverse, kIsNoTraverse<T, decltype(&T::traverse)>>::Passed;
template <class T>
auto look_for_finalize() ->
    typename HookVerdict<TypeHook::finalize,
                         std::is_member_object_pointer_v<decltype(&T::finalize)>>::Passed;
template <class T>
auto look_for_legacy_finalize() ->
    typename HookVerdict<TypeHook::legacy_finalize,
                         std::is_member_object_pointer_v<decltype(&T::legacy_finalize)>>::Passed;

// Of T. Overloads and templates have no address. A call whose argument is still unknown finds them,
// and leaves access for later. Each compiler has its own spelling of one that finds no private
// data.
#if !defined(__clang__)
#define FTGC_HAS_OVERLOADS(name) requires { [](auto unknown) -> decltype(T::name(unknown)) {}; }
#elif __clang_major__ >= 19
#define FTGC_HAS_OVERLOADS(name) \
  requires { [](auto unknown) -> decltype(std::declval<T&>().name(unknown)) {}; }
#else  // it may take a failure in a lambda's signature for an error
#define FTGC_HAS_OVERLOADS(name) false
#endif

template <class T>
consteval void check_hooks_of_final() {
  if constexpr (!DeclaresEdges<T> && !DeclaresTraverse<T>) {
    // An ambiguous name looks absent here, so a list that may be a base's must not go unheeded.
    require_hook<TypeHook::edges, std::is_same_v<AllEdges<T>, Edges<>>>();
  }
  if constexpr (!DeclaresTraverse<T>) {
    if constexpr (!requires { look_for_traverse<T>(); } && !DeclaresEdges<T>) {
      require_hook<TypeHook::traverse, !(FTGC_HAS_OVERLOADS(traverse))>();
    }
  }
  if constexpr (!DeclaresFinalize<T>) {
    if constexpr (!requires { look_for_finalize<T>(); }) {
      require_hook<TypeHook::finalize, !(FTGC_HAS_OVERLOADS(finalize))>();
    }
  }
  if constexpr (!DeclaresLegacyFinalize<T>) {
    if constexpr (!requires { look_for_legacy_finalize<T>(); }) {
      require_hook<TypeHook::legacy_finalize, !(FTGC_HAS_OVERLOADS(legacy_finalize))>();
    }
  }
}

#undef FTGC_HAS_OVERLOADS

template <class T>
consteval void check_hooks() {
  if constexpr (!NamesEdges<T>) {
    require_hook<TypeHook::edges, !(requires { look_for_edges<T>(); })>();
  }
  if constexpr (std::is_final_v<T>) {
    check_hooks_of_final<T>();
  } else {
    check_hooks_by_deriving<T>();
  }
  if constexpr (DeclaresEdges<T> && DeclaresTraverse<T> && requires { &T::traverse; }) {
    using Traverser = typename MemberOf<decltype(&T::traverse)>::Class;
    static_assert(EdgeList<AllEdges<T>>::template kAllBelow<Traverser>,
                  "ftgc: a type has Edges or traverse, not both. A traverse in a derived type "
                  "replaces its base's Edges, and must report the base's edges too");
  }
}

}  // namespace ftgc::detail
