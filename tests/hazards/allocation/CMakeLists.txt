# A program of its own, since it replaces operator new.
ftgc_add_suite(allocation_failure)
target_sources(allocation_failure-test PRIVATE failure.cpp)
# Where g++ can inline one of a pair of operators, it takes them for mismatched.
set_source_files_properties(failure.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
if(FTGC_SANITIZE STREQUAL "thread" AND CMAKE_CXX_COMPILER_ID STREQUAL "Clang")
  # The C++ part of TSan's runtime is an operator new that cannot be replaced. clang++ 19 links it
  # in spite of -fno-sanitize-link-c++-runtime, so this links as the C driver would.
  target_link_options(allocation_failure-test PRIVATE --driver-mode=gcc)
  target_link_libraries(allocation_failure-test PRIVATE stdc++ m)
endif()
