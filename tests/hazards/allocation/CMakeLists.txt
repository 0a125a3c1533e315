# A program of its own, since it replaces operator new.
ftgc_add_suite(allocation_failure)
target_sources(allocation_failure-test PRIVATE failure.cpp)
if(FTGC_SANITIZE STREQUAL "thread" AND CMAKE_CXX_COMPILER_ID STREQUAL "Clang")
  # That part of TSan's runtime is an operator new that cannot be replaced.
  target_link_options(allocation_failure-test PRIVATE -fno-sanitize-link-c++-runtime)
endif()
