// One value for each C++ type, the same in a program and in its plug-ins. The address of a variable
// would not do: each module has its own, unless the dynamic linker happens to merge them.
#pragma once

#include <ftgc/detail/atomic.h>

#include <cstddef>
#include <typeinfo>

namespace ftgc::detail {

// Null until it is first needed. Relaxed: the value leads to no data.
using IdentityCache = Atomic<const void*>;
template <class T>
inline constinit IdentityCache cached_identity;

// Has T's name and linkage, but needs none of T's type information, which may not exist.
template <class T>
struct NameTag {};

// Fills the cache and returns its value. Without a `named`, the type is this module's alone.
const void* settle_identity(IdentityCache& cache, const std::type_info* named,
                            std::size_t size) noexcept;
// The same, for the type of the exception that is being handled.
const void* settle_identity_of_caught(IdentityCache& cache, std::size_t size) noexcept;

template <class T>
[[gnu::noinline, gnu::cold]] const void* find_identity() noexcept {
#if defined(__cpp_rtti)
  return settle_identity(cached_identity<T>, &typeid(NameTag<T>), sizeof(T));
#elif defined(__cpp_exceptions)
  // Even -fno-rtti describes what is thrown.
  try {
    throw NameTag<T>();
  } catch (...) {
    return settle_identity_of_caught(cached_identity<T>, sizeof(T));
  }
#else
  return settle_identity(cached_identity<T>, nullptr, sizeof(T));
#endif
}

template <class T>
[[gnu::always_inline]] inline const void* identity_of() noexcept {
  const void* known = cached_identity<T>.load(relaxed);
  return known != nullptr ? known : find_identity<T>();
}

}  // namespace ftgc::detail
