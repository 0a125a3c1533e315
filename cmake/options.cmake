# Build options, and the flags that every target of this project takes. None reaches a host.

if(PROJECT_IS_TOP_LEVEL)
  option(BUILD_TESTING "Build the tests, the stress suite and the examples" ON)
  set(FTGC_BUILD_TESTS ${BUILD_TESTING})
  if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
  endif()
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
  set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
else()
  # A host's own BUILD_TESTING is about the host.
  set(FTGC_BUILD_TESTS OFF)
endif()

option(FTGC_BUILD_TOOLS "Build the ftgc command" ${PROJECT_IS_TOP_LEVEL})
option(FTGC_BUILD_BENCHMARKS "Build the benchmarks, with whichever peers are installed" OFF)
option(FTGC_WARNINGS_AS_ERRORS "Fail on a compiler warning" OFF)
option(FTGC_UNITY_BUILD "Compile each folder of the library or tests as one unit" ON)
option(FTGC_TEST_HOOKS "Compile in yield points and failure injection" OFF)
set(FTGC_SANITIZE "" CACHE STRING "The value of -fsanitize=, such as thread or address,undefined")

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)

if(PROJECT_IS_TOP_LEVEL)
  add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wconversion)
  # g++ 12 sees an overlapping copy in any "literal" + std::string (its bug 105651).
  add_compile_options($<$<COMPILE_LANG_AND_ID:CXX,GNU>:-Wno-restrict>)
  # g++ takes a source file that a unit includes for a header, where this warning has a point.
  add_compile_options($<$<COMPILE_LANG_AND_ID:CXX,GNU>:-Wno-subobject-linkage>)
  # g++ 14 sees a read of an empty std::optional's value in its destructor (its bug 80635).
  if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION VERSION_GREATER_EQUAL 13)
    add_compile_options(-Wno-maybe-uninitialized)
  endif()
endif()
if(FTGC_WARNINGS_AS_ERRORS)
  add_compile_options(-Werror)
endif()
if(FTGC_SANITIZE)
  add_compile_options(-fsanitize=${FTGC_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${FTGC_SANITIZE})
endif()
if(FTGC_TEST_HOOKS)
  add_compile_definitions(FTGC_TEST_HOOKS)
endif()

# For code that is long to optimise and brief to run: test bodies and the parsing of flags. g++
# compiles as quickly at -Og as at -O0, and still inlines the library's fast paths.
if(FTGC_SANITIZE)
  set(FTGC_QUICK_TO_COMPILE -O0)
else()
  set(FTGC_QUICK_TO_COMPILE $<$<CONFIG:Release,RelWithDebInfo>:-Og>)
endif()
