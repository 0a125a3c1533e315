/// \file
/// The functions that make objects.
#pragma once

#include <ftgc/detail/birth.h>
#include <ftgc/detail/describe.h>
#include <ftgc/ref.h>
#include <ftgc/tail.h>

#include <cstddef>
#include <cstring>
#include <limits>
#include <new>
#include <type_traits>
#include <utility>

namespace ftgc {
namespace detail {

// No constant expression can tell, but the optimiser can.
template <class T>
[[gnu::always_inline]] inline bool has_header_first() noexcept {
  const auto* anywhere = reinterpret_cast<const T*>(alignof(T) << 12U);
  return static_cast<const void*>(header_of(anywhere)) == anywhere;
}

struct Maker {
  // It is asked here, so that the answer is the same as `construct` would get.
  template <class T, class... Args>
  static constexpr bool kCanConstruct =
      requires(void* place, Args&&... args) { ::new (place) T(std::forward<Args>(args)...); };

  // Gives the block back unless the constructor returns.
  struct Unwind {
    Header* object;
    const TypeInfo& type;
    std::uintptr_t epoch;
    ~Unwind() {
      if (object != nullptr) abandon_object(object, type, epoch);
    }
  };

  // Lets Object's constructor tell this object from one that is its member. It costs nothing where
  // the constructor is inlined and calls nothing.
  struct Announce {
    [[gnu::always_inline]] Announce(const void* header, const TypeInfo& type) noexcept
        : header_(std::exchange(this_thread_next_object.header, NextObject::address_of(header))),
          type_(std::exchange(this_thread_next_object.type, NextObject::address_of(&type))) {}
    [[gnu::always_inline]] ~Announce() {
      this_thread_next_object.header = header_;
      this_thread_next_object.type = type_;
    }
    NextObject::Address header_, type_;
  };

  template <class T, Shape Of = Shape{}, class... Args>
  [[gnu::always_inline]] static Ref<T> construct(const TypeInfo& type, Allocation block,
                                                 Args&&... args) {
    auto* object = static_cast<T*>(block.memory);
    if (object == nullptr) __builtin_unreachable();  // spares the cast its test for null
    void* header = header_of(object);
    if constexpr (std::is_nothrow_constructible_v<T, Args...>) {
      const Announce announce(header, type);
      object = ::new (block.memory) T(std::forward<Args>(args)...);
    } else {
      std::memset(header, 0, sizeof(Header));
      asm volatile("" : : "m"(*static_cast<Header*>(header)));  // a constructor kills prior stores
      Unwind unwind{static_cast<Header*>(header), type, block.epoch};
      const Announce announce(header, type);
      object = ::new (block.memory) T(std::forward<Args>(args)...);
      unwind.object = nullptr;
    }
    adopt_object<Of>(header_of(object), has_header_first<T>(), type, block.epoch);
    return Access::adopt<T>(header_of(object));
  }

  template <class T, class Element>
  static constexpr std::size_t kTailStart =
      (sizeof(T) + alignof(Element) - 1) & ~(alignof(Element) - 1);

  template <class T, class Element>
  [[gnu::always_inline]] static TailSpace<Element> tail_in(Allocation block,
                                                           std::size_t count) noexcept {
    char* start = static_cast<char*>(block.memory) + kTailStart<T, Element>;
    return {reinterpret_cast<Element*>(start), count};
  }

  template <class T, class Element, class... Args>
  static Ref<T> construct_with_long_tail(std::size_t count, Args&&... args) {
    if (count > std::numeric_limits<std::size_t>::max() / 4 / sizeof(Element)) {
      throw std::bad_array_new_length();
    }
    const TypeInfo& type = type_info<T, kVariableSize>();
    const Allocation block =
        allocate_object(type, kTailStart<T, Element> + count * sizeof(Element));
    return construct<T>(type, block, tail_in<T, Element>(block, count),
                        std::forward<Args>(args)...);
  }

  template <class T, class Element, class... Args>
  [[gnu::always_inline]] static Ref<T> construct_with_tail(std::size_t count, Args&&... args) {
    static_assert(alignof(Element) <= kBlockAlignment || alignof(Element) <= alignof(T),
                  "ftgc: give the type at least the alignment of its tail's elements");
    if constexpr (kShapeOf<T>.bytes != 0) {
      constexpr std::size_t kStart = kTailStart<T, Element>;
      if (count <= (kLargestCached - kStart) / sizeof(Element)) [[likely]] {
        const Shape shape{.bytes = round_to_block(kStart + count * sizeof(Element)),
                          .tracked = kShapeOf<T>.tracked};
        const TypeInfo& type = type_info_for_block<T>(shape.bytes);
        const Allocation block = allocate_object(shape, has_header_first<T>(), type, shape.bytes);
        return construct<T, kShapeOf<T>>(type, block, tail_in<T, Element>(block, count),
                                         std::forward<Args>(args)...);
      }
    }
    return construct_with_long_tail<T, Element>(count, std::forward<Args>(args)...);
  }
};

// Each mistake gets one sentence, and then no more of `make` is compiled.
template <class T, class... Args>
consteval bool check_makeable() {
  if constexpr (!std::is_base_of_v<Object, T>) {
    static_assert(std::is_base_of_v<Object, T>,
                  "ftgc: make needs a type derived from ftgc::Object");
  } else if constexpr (!PlainlyDerived<T>) {
    static_assert(PlainlyDerived<T>,
                  "ftgc: the type must derive from ftgc::Object publicly, once, and not virtually");
  } else if constexpr (std::is_abstract_v<T>) {
    static_assert(!std::is_abstract_v<T>,
                  "ftgc: make cannot make an abstract class: make one that derives from it");
  } else if constexpr (!std::is_nothrow_destructible_v<T>) {
    static_assert(std::is_nothrow_destructible_v<T>,
                  "ftgc: the destructor must be public and must not throw");
  } else {
    static_assert(Maker::kCanConstruct<T, Args...>,
                  "ftgc: the type has no public constructor that takes make's arguments");
    return Maker::kCanConstruct<T, Args...>;
  }
  return false;
}

}  // namespace detail

/// Makes a `T` from `args`, as `std::make_shared` does.
///
/// Any thread may call it. It is a \ref safepoints "safepoint". If the constructor throws, nothing
/// leaks, and the exception passes to the caller.
///
/// \throws std::bad_alloc if the heap is at its \ref heap_limit "limit", or the system has no more
/// memory.
/// \throws Error if there is no Runtime, or if `T` is \ref custom_traced "custom-traced" and the
/// thread is not attached.
/// \ingroup objects
template <class T, class... Args>
[[gnu::always_inline]] inline Ref<T> make(Args&&... args) {
  if constexpr (detail::check_makeable<T, Args...>()) {
    using Made = std::remove_cv_t<T>;
    const detail::TypeInfo& type = detail::type_info<Made>();
    constexpr detail::Shape kShape = detail::kShapeOf<Made>;
    return detail::Maker::construct<Made, kShape>(
        type, detail::allocate_object(kShape, detail::has_header_first<Made>(), type, sizeof(T)),
        std::forward<Args>(args)...);
  } else {
    return nullptr;
  }
}

/// Makes a `T` that has room for `count` elements in the same allocation.
///
/// The constructor receives a `TailSpace<Element>` before `args`, and builds its Tail member from
/// it. In all else this is like make().
/// \ingroup objects
template <class T, class Element, class... Args>
[[gnu::always_inline]] inline Ref<T> make_with_tail(std::size_t count, Args&&... args) {
  return detail::Maker::construct_with_tail<T, Element>(count, std::forward<Args>(args)...);
}

}  // namespace ftgc
