#include <ftgc/detail/standard_library.h>

namespace ftgc::detail {

const char FTGC_DETAIL_STANDARD_LIBRARY = 0;

// GNU ld may stop at a symbol of libstdc++ before it misses that name, but it prints this first.
#ifndef _LIBCPP_VERSION
asm(R"(.pushsection .gnu.warning.ftgc_must_be_built_with_libcxx_as_this_host_is
       .string "this host uses libc++, and ftgc was built with libstdc++: build both with the same"
       .popsection)");
#endif

}  // namespace ftgc::detail
