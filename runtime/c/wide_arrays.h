// The storage of an ftgc_wide_array is that of a Vector, all of whose entries are ready.
#pragma once

#include <ftgc/detail/type_info.h>

#include <cstdint>

namespace ftgc::detail::c {

inline constexpr std::uint32_t kWideBytes = 2 * sizeof(Slot);

// As SpanInfo::find.
Entries find_wide_values(const void* array) noexcept;
// None of its values is a reference any more.
void free_wide_array(void* array) noexcept;

}  // namespace ftgc::detail::c
