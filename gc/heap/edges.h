// Reading an object's edges, whichever way its type describes them.
#pragma once

#include <ftgc/detail/local_heap.h>
#include <ftgc/detail/tagged_slot.h>
#include <ftgc/detail/type_info.h>

#include <algorithm>
#include <cstddef>
#include <exception>
#include <stdexcept>
#include <string>
#include <utility>

#include "alloc/arena.h"
#include "gc/heap/heap_mode.h"
#include "gc/heap/spans.h"

namespace ftgc::detail {

// A host's traverse is wrong, so nothing may be concluded from it.
struct BadTraverse : std::runtime_error {
  explicit BadTraverse(const std::string& message, std::exception_ptr thrown = nullptr)
      : std::runtime_error(message), exception(std::move(thrown)) {}
  std::exception_ptr exception;
};

// The message of the exception being handled.
std::string current_exception_text();
// Turns the exception being handled into a BadTraverse.
[[noreturn]] void throw_bad_traverse(const TypeInfo& type);

[[gnu::always_inline]] inline Slot& slot_at(Header* object, std::int32_t offset) noexcept {
  return *reinterpret_cast<Slot*>(reinterpret_cast<char*>(object) + offset);
}

// Whether one is likely to be in the cache, or on its way there, while the other is being read.
[[gnu::always_inline]] inline bool are_near(const Header* one, const Header* other) noexcept {
  constexpr std::uintptr_t kReach = std::uintptr_t{2} << 10U;
  return reinterpret_cast<std::uintptr_t>(other) - reinterpret_cast<std::uintptr_t>(one) + kReach <
         2 * kReach;
}

// Starts to fetch the counts, the type and the first edges, which may lie on two lines.
[[gnu::always_inline]] inline void prefetch_object(const Header* object) noexcept {
  __builtin_prefetch(&object->ob_gc_bits);
  __builtin_prefetch(reinterpret_cast<const char*>(object + 1) + sizeof(Slot));
}

// In a pause. A traversal would otherwise wait for each container's storage in turn.
inline void prefetch_storage_of(Header* object) noexcept {
  if (const auto prefetch = type_of(object).prefetch) prefetch(object);
}

// Such an object reports no edges in this pause, so all that it holds stays alive.
inline bool is_unreadable(const TypeInfo& type) noexcept {
  return (type.flags & heap_mode.unreadable_types.load(relaxed)) != 0;
}

void note_unread(const TypeInfo& type) noexcept;

// Calls the host's traverse. What `visit` throws does not pass through it, since it may be C.
template <class Visit>
void traverse_custom(Header* object, const TypeInfo& type, Visit& visit) {
  if (is_unreadable(type)) return note_unread(type);
  struct Sink : EdgeSink {
    Visit& visit;
    std::exception_ptr failure;
  };
  const auto accept = [](EdgeSink& base, Slot& slot, const Encoding& encoding) noexcept {
    auto& sink = static_cast<Sink&>(base);
    if (sink.failure != nullptr) return;
    try {
      sink.visit(Place{slot, encoding});
    } catch (...) {
      sink.failure = std::current_exception();
    }
  };
  Sink sink{{accept}, visit, nullptr};
  try {
    type.traverse(object, sink);
  } catch (...) {
    throw_bad_traverse(type);
  }
  if (sink.failure != nullptr) std::rethrow_exception(sink.failure);
}

// An object with no more than this many edges, all at offsets, costs about what any object does.
inline constexpr std::uint32_t kFewOffsets = 8;

[[gnu::always_inline]] inline bool is_unusual(const TypeInfo& type) noexcept {
  return (type.flags & (kCustomTraced | kHasSpan | kHasHolder | kWeakEntry)) != 0 ||
         type.offset_count > kFewOffsets;
}

// As span_edge_count, with those at offsets.
inline std::size_t listed_edge_count(Header* object, const TypeInfo& type,
                                     std::size_t most) noexcept {
  return type.offset_count + span_edge_count(object, type, most);
}

template <class Visit>
[[gnu::always_inline]] inline void for_each_slot_at_offset(Header* object, const TypeInfo& type,
                                                           Visit&& visit) {
  for (const std::int32_t offset : std::span(type.offsets, type.offset_count)) {
    visit(UntaggedPlace{slot_at(object, offset)});
  }
}

// Calls `visit` with the Place of each edge at an offset or in a span, and so runs no host code.
template <class Visit>
[[gnu::always_inline]] inline void for_each_listed_slot(Header* object, const TypeInfo& type,
                                                        Visit&& visit) {
  for_each_slot_at_offset(object, type, visit);
  if ((type.flags & kHasSpan) != 0) [[unlikely]] {
    for (const SpanInfo& info : type.spans) Span(object, info).for_each(visit);
  }
}

// The same for each edge but the one to the type's holder.
template <class Visit>
[[gnu::always_inline]] inline void for_each_slot(Header* object, Visit visit) {
  const TypeInfo& type = type_of(object);
  for_each_listed_slot(object, type, visit);
  if ((type.flags & kCustomTraced) != 0) traverse_custom(object, type, visit);
}

// Whether it has been constructed, and so has a type and edges.
inline bool is_finished(const Header* object) noexcept {
  return type_if_finished(object) != nullptr &&
         (object->ob_gc_bits.load(relaxed) & kAbandoned) == 0;
}

// Calls visit(Header*) for each object that this one holds. Relaxed: the caller is in a pause.
template <class Visit>
void for_each_target(Header* object, Visit visit) {
  for_each_slot(object, [&](auto edge) {
    if (Header* target = edge.target()) visit(target);
  });
  if (Header* holder = type_of(object).holder) visit(holder);
}

// Throws BadTraverse if the object's traverse reports one edge twice.
void check_edges_are_distinct(Header* object);

}  // namespace ftgc::detail
