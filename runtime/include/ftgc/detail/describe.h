// Builds a C++ type's TypeInfo from what it declares.
#pragma once

#include <ftgc/detail/edge_list.h>
#include <ftgc/detail/hooks.h>
#include <ftgc/detail/immutable_edges.h>
#include <ftgc/detail/names.h>
#include <ftgc/detail/plain_death.h>
#include <ftgc/detail/type_identity.h>
#include <ftgc/object.h>

#include <array>
#include <cstdint>
#include <type_traits>
#include <utility>

namespace ftgc::detail {

template <class T>
consteval bool is_listed() {
  static_assert(std::is_base_of_v<Object, T> || NestedStruct<T>,
                "ftgc: scanned_without_pause takes an object's type, or a struct with Edges");
  if constexpr (DeclaresEdges<T> && !DeclaresTraverse<T>) {
    using List = AllEdges<T>;
    return !EdgeList<List>::kNeedsTraversal && lies_at_fixed_offsets<T>(List());
  } else {
    return !DeclaresTraverse<T>;
  }
}

// Two translation units may find different edges for T, or for a struct in it, and the linker keeps
// one function of each name. So what was found is in this function's name, and through `Reading` in
// those of its traversal: a record's flags and tables always match the code that it points to.
template <class T, class List = EdgeList<AllEdges<T>>, bool IsListed = is_listed<T>(),
          bool = List::kIsFlat>
void describe_listed(TypeInfo& type) noexcept {
  if constexpr (!IsListed) {
    struct Reading {};
    type.flags |= List::kIsFlat ? kCustomTraced : kCustomTraced | kFragile;
    if constexpr (!List::kIsFlat && List::kHasOwningKeys) type.flags |= kOwningKeys;
    type.traverse = [](Header* object, EdgeSink& sink) {
      List::template traverse<Reading>(*object_of<T>(object), sink);
    };
    if constexpr (List::kIsFlat) {
      type.prefetch = [](Header* object) noexcept { List::prefetch(*object_of<T>(object)); };
    }
  } else {
    static const typename List::Layout layout(pretend_object<T>());
    type.offsets = layout.offsets.data();
    type.offset_count = static_cast<std::uint32_t>(layout.offsets.size());
    type.spans = {layout.spans.data(), layout.span_count};
    if (!type.spans.empty()) type.flags |= kHasSpan;
  }
}

template <class T>
void describe_edges(TypeInfo& type) noexcept {
  if constexpr (DeclaresTraverse<T>) {
    type.flags |= kTracked | kCustomTraced | kFragile;
    type.traverse = [](Header* object, EdgeSink& sink) {
      Visitor visit(sink);
      object_of<T>(object)->traverse(visit);
    };
  } else if constexpr (DeclaresEdges<T>) {
    type.flags |= kTracked;
    describe_listed<T>(type);
  }
}

template <class T>
concept ThreadBound = requires { requires T::thread_bound; };

template <class T>
inline constinit Interfaces interfaces_of{
    // NOLINTNEXTLINE(*-throw-by-value-catch-by-reference,cert-err*,*-exception-baseclass)
    .throw_address = [](Header* object) { throw object_of<T>(object); },
    .known = {}};

template <class T>
inline constexpr Shape kShapeOf{
    .bytes = sizeof(T) <= kLargestCached && alignof(T) <= kBlockAlignment && !ThreadBound<T>
                 ? round_to_block(sizeof(T))
                 : 0,
    .tracked = DeclaresEdges<T> || DeclaresTraverse<T>};

template <class T, std::size_t Bytes = kShapeOf<T>.bytes>
void die(Header* header) noexcept {
  die_plainly<Shape{Bytes, kShapeOf<T>.tracked}>(header, object_of<std::remove_cv_t<T>>(header));
}

template <class T>
[[gnu::noinline]] TypeInfo describe(std::uint32_t flags) noexcept {
  static_assert(PlainlyDerived<T>,
                "ftgc: the type must derive from ftgc::Object publicly, once, and not virtually");
  static_assert(std::is_nothrow_destructible_v<T>,
                "ftgc: the destructor must be public and must not throw");
  static_assert(alignof(T) <= (1U << 20U), "ftgc: alignment is limited to 1 MiB");
  static_assert(sizeof(T) < (1U << 31U), "ftgc: a type is limited to 2 GiB; use a Tail");
  check_hooks<T>();

  T* object = pretend_object<T>();
  TypeInfo type;
  type.flags = flags;
  type.size = sizeof(T);
  type.header_offset = static_cast<std::uint32_t>(reinterpret_cast<char*>(header_of(object)) -
                                                  reinterpret_cast<char*>(object));
  type.alignment = alignof(T);
  type.identity = identity_of<std::remove_cv_t<T>>();
  type.name = name_of<T>();
  type.destroy = [](Header* dead) noexcept { object_of<T>(dead)->T::~T(); };
  describe_edges<T>(type);
  // A type made at run time has an overload, which only computes an address.
  if constexpr (requires { held_type_record(object); }) {
    type.record_offset = bytes_between(header_of(object), held_type_record(object));
    type.flags |= kHoldsRecord;
  }
  if constexpr (requires { spans_of_captures(object); }) {
    type.spans = spans_of_captures(object);
    type.flags |= kHasSpan;
  }
  if constexpr (std::is_polymorphic_v<T>) type.interfaces = &interfaces_of<std::remove_cv_t<T>>;
  if constexpr (ThreadBound<T>) {
    type.flags |= kThreadBound;
    type.size += sizeof(void*);
  }
  if constexpr (requires { weak_role(object); }) type.flags |= weak_role(object);
  if constexpr (alignof(T) > kBlockAlignment) type.flags |= kOverAligned;
  if constexpr (has_immutable_edges<T>()) type.flags |= kImmutable;
  if constexpr (DeclaresFinalize<T>) {
    type.flags |= kHasFinalizer;
    type.finalize = [](Header* dying) { object_of<T>(dying)->finalize(); };
  }
  if constexpr (DeclaresLegacyFinalize<T>) {
    type.flags |= kHasLegacyFinalizer;
    type.legacy_finalize = [](Header* dying) { object_of<T>(dying)->legacy_finalize(); };
  }
  if constexpr (kShapeOf<T>.bytes != 0 && !DeclaresFinalize<T> && !DeclaresLegacyFinalize<T>) {
    if (flags == 0) type.die = die<T>;
    if ((flags & kHasHolder) != 0 && type.header_offset == 0) type.die = death_of_instances(type);
  }
  return type;
}

// Its initialiser reaches no safepoint, so a thread that waits for it delays no pause for long.
template <class T, std::uint32_t Flags = 0>
[[gnu::always_inline]] inline const TypeInfo& type_info() noexcept {
  static const TypeInfo type = describe<T>(Flags);
  return type;
}

template <class T, std::size_t Bytes>
TypeInfo with_block_size(TypeInfo type) noexcept {
  type.size = Bytes;
  if (type.die != drop_last_local) type.die = die<T, Bytes>;
  return type;
}

template <class T, std::size_t... Steps>
[[gnu::noinline]] auto describe_each_size(std::index_sequence<Steps...> /*steps*/) noexcept {
  const TypeInfo type = describe<T>(0);
  return std::array{with_block_size<T, kShapeOf<T>.bytes + Steps * kBlockAlignment>(type)...};
}

// A T with a short tail has a record for each size of block, so that it is made and dies as an
// object of fixed size does, and nothing need ask the allocator how large it is.
template <class T>
[[gnu::always_inline]] inline const TypeInfo& type_info_for_block(std::size_t bytes) noexcept {
  constexpr std::size_t kSizes = (kLargestCached - kShapeOf<T>.bytes) / kBlockAlignment + 1;
  static const auto types = describe_each_size<T>(std::make_index_sequence<kSizes>());
  return types[(bytes - kShapeOf<T>.bytes) / kBlockAlignment];
}

}  // namespace ftgc::detail
