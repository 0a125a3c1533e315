// Types such as Options have another layout under each standard library. So a host refers to a name
// that only an ftgc with the same one defines, and the linker's complaint says what is wrong.
#pragma once

#include <version>

#ifdef _LIBCPP_VERSION
#define FTGC_DETAIL_STANDARD_LIBRARY ftgc_must_be_built_with_libcxx_as_this_host_is
#else
#define FTGC_DETAIL_STANDARD_LIBRARY ftgc_must_be_built_with_libstdcxx_as_this_host_is
#endif

namespace ftgc::detail {

extern "C" const char FTGC_DETAIL_STANDARD_LIBRARY;
[[gnu::used, gnu::retain]] static const char* const kStandardLibrary =
    &FTGC_DETAIL_STANDARD_LIBRARY;

}  // namespace ftgc::detail
