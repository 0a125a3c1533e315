#include "runtime/c/wide_arrays.h"

#include <ftgc/detail/entry_storage.h>
#include <ftgc/detail/pause_point.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <new>

#include "runtime/c/boundary.h"

namespace ftgc::detail::c {
namespace {

using Wide = std::array<std::uint64_t, 2>;

Wide nil_of(const ftgc_wide_encoding& encoding) noexcept {
  return encoding.tag_is_first ? Wide{encoding.tags.nil, 0} : Wide{0, encoding.tags.nil};
}

void set_size(ftgc_wide_array& array, std::size_t size) noexcept {
  __atomic_store_n(&array.size, static_cast<std::uint32_t>(size), __ATOMIC_RELAXED);
}

Atomic<void*>& values_of(const ftgc_wide_array& array) noexcept {
  return reinterpret_cast<Atomic<void*>&>(const_cast<void*&>(array.values));
}

// Each value keeps its number, so a validation need not hear of the move.
void replace_storage(ftgc_wide_array& array, void* values, std::size_t capacity) noexcept {
  const Visit so_that_no_pause_sees_half_of_it;
  const ftgc_wide_array old = array;
  values_of(array).store(values, release);
  array.capacity = static_cast<std::uint32_t>(capacity);
  if (old.values != nullptr) free_entries(old.values, std::size_t{old.capacity} * kWideBytes);
}

// The old block owns the references until the new one takes over.
void grow(ftgc_wide_array& array, std::size_t capacity, const Wide& nil) {
  NewEntries block(capacity * kWideBytes);
  if (capacity <= array.capacity) return;  // a finalizer has grown it meanwhile
  auto* values = static_cast<Wide*>(block.get());
  in_steps(capacity, LockUse::keep, [&](std::size_t index, std::size_t end) {
    for (; index != end; ++index) {
      values[index] = nil;
      if (index < array.size)
        std::memcpy(&values[index], static_cast<Wide*>(array.values) + index, kWideBytes);
    }
  });
  ready_entries(values).store(static_cast<std::uint32_t>(capacity), relaxed);
  block.release();
  replace_storage(array, values, capacity);
}

// The value dies once the array is whole again.
void pop_back(const ftgc_wide_encoding& encoding, ftgc_wide_array& array) noexcept {
  Wide* last = static_cast<Wide*>(array.values) + array.size - 1;
  const Ref<Object> removed = shared(ftgc_wide_object(&encoding, last));
  ftgc_wide_set(&encoding, last, nil_of(encoding).data());
  set_size(array, array.size - 1);
}

}  // namespace

Entries find_wide_values(const void* array) noexcept {
  const auto& member = *static_cast<const ftgc_wide_array*>(array);
  // Acquire pairs with the release in replace_storage. Relaxed: any size is cut.
  const void* values = values_of(member).load(acquire);
  if (values == nullptr) return {};
  return {values, std::min(__atomic_load_n(&member.size, __ATOMIC_RELAXED),
                           ready_entries(values).load(relaxed))};
}

void free_wide_array(void* array) noexcept {
  auto& member = *static_cast<ftgc_wide_array*>(array);
  set_size(member, 0);
  if (member.values != nullptr) replace_storage(member, nullptr, 0);
}

}  // namespace ftgc::detail::c

ftgc_status ftgc_wide_array_resize(const ftgc_wide_encoding* encoding, ftgc_wide_array* array,
                                   size_t size) {
  using namespace ftgc::detail;
  return c::guarded(__func__, [&] {
    const c::Wide nil = c::nil_of(*c::required(encoding, "encoding"));
    if (size > UINT32_MAX) throw std::bad_array_new_length();
    for (std::size_t done = 1; c::required(array, "array")->size > size; ++done) {
      c::pop_back(*encoding, *array);
      if (done % kLoopStep == 0) pause_point(LockUse::keep);
    }
    while (array->capacity < size) {
      c::grow(*array, std::clamp<std::size_t>(2 * std::size_t{array->capacity}, size, UINT32_MAX),
              nil);
    }
    size == 0 ? c::free_wide_array(array)
              : c::set_size(*array, std::max<std::size_t>(size, array->size));
  });
}
