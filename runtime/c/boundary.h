// What every function of the C API does at the boundary: check its arguments, convert them, and
// turn exceptions into statuses.
#pragma once

#include <ftgc/encoding.h>
#include <ftgc/ftgc_c.h>
#include <ftgc/ref.h>
#include <ftgc/runtime.h>

#include <cstddef>
#include <cstdint>
#include <string_view>
#include <type_traits>

namespace ftgc::detail::c {

// Records the exception being handled as this thread's last error, and returns its status.
ftgc_status record_exception(const char* function) noexcept;

// Runs the body of a C function. A failure gives its status, or null if the body returns a pointer.
template <class Body>
auto guarded(const char* function, Body body) noexcept {
  using Result = std::invoke_result_t<Body>;
  try {
    if constexpr (std::is_void_v<Result>) {
      body();
      return ftgc_status{FTGC_OK};
    } else {
      return body();
    }
  } catch (...) {
    [[maybe_unused]] const ftgc_status status = record_exception(function);
    if constexpr (std::is_pointer_v<Result>) {
      return Result{};
    } else {
      return status;
    }
  }
}

// These throw Error.
[[noreturn]] void refuse_null(std::string_view argument);
void check_flags(std::string_view argument, std::uint32_t flags, std::uint32_t known);
void check_struct_size(std::string_view name, std::size_t given, std::size_t our_size);

template <class T>
T* required(T* pointer, std::string_view argument) {
  if (pointer == nullptr) refuse_null(argument);
  return pointer;
}

// Throws Error if the struct is too small, or sets a member that this version lacks.
void check_struct(std::string_view name, const void* given, std::size_t our_size);

template <class Struct>
Struct read_struct(std::string_view name, const Struct* given) {
  check_struct(name, required(given, name), sizeof(Struct));
  return *given;
}

// A C pointer to an object is the address of its header, which is also that of its Object.
inline Object* as_object(const void* object) noexcept {
  return static_cast<Object*>(const_cast<void*>(object));
}
inline Header* as_header(const void* object) noexcept { return header_of(as_object(object)); }

// A Ref of its own to what the caller lends, and one that takes over the caller's reference.
inline Ref<Object> shared(const void* object) noexcept {
  return Access::adopt<Object>(retain_if_any(as_header(object)));
}
inline Ref<Object> taken(void* object) noexcept { return Access::adopt<Object>(as_header(object)); }

inline Encoding encoding_of(const ftgc_encoding& given) noexcept {
  return {given.mask, given.tag, given.last_tag != 0 ? given.last_tag : given.tag, given.nil};
}

inline Runtime& runtime_of(ftgc_runtime* runtime) {
  return *reinterpret_cast<Runtime*>(required(runtime, "runtime"));
}

}  // namespace ftgc::detail::c
