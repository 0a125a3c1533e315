// The steps of making an object: allocate, construct (which calls nothing here), then adopt.
#pragma once

#include <ftgc/detail/counting.h>
#include <ftgc/detail/local_heap.h>
#include <ftgc/detail/type_info.h>
#include <ftgc/detail/visit.h>

#include <cstddef>
#include <cstdint>

namespace ftgc::detail {

// In an Allocation's epoch. It matches no thread's, and so sends the object to the general
// adoption.
inline constexpr std::uintptr_t kSampledBirth = std::uintptr_t{1} << 63U;

struct Allocation {
  void* memory;
  std::uintptr_t epoch;  // which runtime the block was laid out for
};

// A safepoint. `size` is at least `type.size`, and more only for a kVariableSize type. Throws
// std::bad_alloc, or Error.
Allocation allocate_object(const TypeInfo& type, std::size_t size);

// Gives a constructed object its type, and tracks the object.
void adopt_object(Header* object, const TypeInfo& type, std::uintptr_t epoch) noexcept;

// The same two, with no call for a small object. One that gets list links must also have its header
// first, as nearly all do.
[[gnu::always_inline]] inline Allocation allocate_object(Shape shape, bool has_header_first,
                                                         const TypeInfo& type, std::size_t size) {
  LocalHeap* local = this_thread_heap;
  const auto can_take = [local](Shape block) __attribute__((always_inline)) {
    return block.bytes != 0 && __builtin_expect(local->ledger.allows(block.bytes), 1) &&
           __builtin_expect(local->cache.has_block(block.size_class()), 1);
  };
  begin_inline_path();
  // Each test has a hint of its own, or g++ lays the usual path out as a series of jumps.
  if (shape.bytes != 0 && !is_diverted() && __builtin_expect(!has_requests(), 1) &&
      (!shape.tracked || local->allows_tracked(type.flags))) {
    const std::uintptr_t epoch = local->epoch;
    if (!shape.tracked || __builtin_expect(!has_links(epoch), 1)) {
      if (can_take(shape)) {
        void* block = local->take_cached(shape.size_class());
        end_inline_path();
        return {block, epoch};
      }
    } else if (has_header_first && can_take(shape.linked())) {
      void* block = local->take_cached(shape.linked().size_class());
      end_inline_path();
      return {static_cast<Links*>(block) + 1, epoch};
    }
  }
  end_inline_path();
  return allocate_object(type, size);
}

template <Shape Of>
[[gnu::always_inline]] inline void adopt_object(Header* object, bool has_header_first,
                                                const TypeInfo& type,
                                                std::uintptr_t epoch) noexcept {
  if constexpr (Of.bytes != 0 && !Of.tracked) {
    // Release is for a pause that meets it through an edge which its constructor has stored.
    if (__builtin_expect((epoch & kSampledBirth) == 0, 1)) {
      return object->ob_type.store(&type, release);
    }
  } else if constexpr (Of.bytes != 0) {
    LocalHeap& local = *this_thread_heap;
    begin_inline_path();
    if (__builtin_expect(!is_diverted() && epoch == local.epoch, 1)) {
      if (__builtin_expect(!has_links(epoch), 1)) {
        object->ob_type.store(&type, relaxed);
        local.track_in_map(object);
        return end_inline_path();
      }
      // A thread that is not diverted has the single lock.
      if (has_header_first && object->ob_ref_local.load(relaxed) == 1 &&
          object->ob_ref_shared.load(relaxed) == 0) {
        object->ob_type.store(&type, relaxed);
        local.track_in_list(object);
        return end_inline_path();
      }
    }
    end_inline_path();
  }
  adopt_object(object, type, epoch);
}

// Throws Error if the type's holder is dead, or is garbage past saving.
void check_holder(const TypeInfo& type);

// As allocate_object, for a type that has a holder. It retains that for the new object.
[[gnu::always_inline]] inline Allocation allocate_instance(Shape shape, bool has_header_first,
                                                           const TypeInfo& type, std::size_t size) {
  // Only a destructor can name a type that nothing holds.
  if (!this_thread_heap->deaths.is_surely_empty()) check_holder(type);
  const Allocation block = allocate_object(shape, has_header_first, type, size);
  retain(type.holder);
  return block;
}

// For a constructor that threw. `object` is all zero if it was never begun. Otherwise it is whole,
// since a throw is a call that might read it. The block is freed once the references that the
// constructor handed out are gone.
void abandon_object(Header* object, const TypeInfo& type, std::uintptr_t epoch) noexcept;

// The object that this thread is about to construct. Its words have a type of their own, so that
// the compiler knows that a constructor's stores leave them alone.
struct NextObject {
  enum class Address : std::uintptr_t {};
  [[gnu::always_inline]] static Address address_of(const void* pointer) noexcept {
    return Address{reinterpret_cast<std::uintptr_t>(pointer)};
  }

  Address header;
  Address type;
};
extern FTGC_THREAD_LOCAL NextObject this_thread_next_object;

// The header of a new object: one reference, owned by this thread.
[[gnu::always_inline]] inline Header new_header(bool made = true,
                                                const TypeInfo* type = nullptr) noexcept {
  return {.ob_tid = Atomic<std::uintptr_t>(ftgc_detail_thread.birth_id),
          .ob_pad = {},
          .ob_mutex = {},
          .ob_gc_bits = {},
          .ob_ref_local = Atomic<std::uint32_t>(1),
          .ob_ref_shared = Atomic<std::int64_t>(made ? 0 : std::int64_t{kNotMade}),
          .ob_type = Atomic<const TypeInfo*>(marked_unfinished(made ? type : nullptr))};
}

// The same for the constructor of an Object, which `make` may or may not have called.
[[gnu::always_inline]] inline Header new_header_at(const void* place) noexcept {
  const NextObject& next = this_thread_next_object;
  return new_header(next.header == NextObject::address_of(place),
                    reinterpret_cast<const TypeInfo*>(next.type));
}

}  // namespace ftgc::detail
