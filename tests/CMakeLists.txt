find_package(GTest REQUIRED)

# Also part of the command, which need not be built.
add_library(ftgc_test_route STATIC ${PROJECT_SOURCE_DIR}/tools/cli/scenario/route.cpp)
target_include_directories(ftgc_test_route PRIVATE ${PROJECT_SOURCE_DIR})
target_link_libraries(ftgc_test_route PRIVATE ftgc::ftgc)

# Tests may reach into the library's private headers.
add_library(ftgc_test_support INTERFACE)
target_include_directories(ftgc_test_support INTERFACE ${PROJECT_SOURCE_DIR})
target_link_libraries(ftgc_test_support INTERFACE ftgc_test_route ftgc::ftgc GTest::gtest_main
                      absl::function_ref absl::flat_hash_map)
# Some tests load it, as a host with a mimalloc of its own does.
find_library(FTGC_HOSTS_MIMALLOC libmimalloc.so REQUIRED)
target_compile_definitions(ftgc_test_support INTERFACE HOSTS_MIMALLOC="${FTGC_HOSTS_MIMALLOC}")

# Parses the headers that all suites use, once. Its flags must be theirs. CMake's prologue
# would make them system headers, and so hide the warnings in ours.
set(CMAKE_PCH_PROLOGUE "")
add_library(ftgc_test_headers OBJECT support/lean_gtest.cpp)
target_link_libraries(ftgc_test_headers PRIVATE ftgc_test_support)
target_compile_options(ftgc_test_headers PRIVATE ${FTGC_QUICK_TO_COMPILE})
target_precompile_headers(ftgc_test_headers PRIVATE <ftgc/ftgc.h> support/lean_gtest.h <algorithm>
                          <chrono> <condition_variable> <functional> <mutex> <random> <thread>)

# ftgc_add_suite(NAME [LIBRARY...]) builds this folder's *_test.cpp into one program and one test,
# with those of each subfolder that has no CMakeLists.txt of its own.
function(ftgc_add_suite name)
  file(GLOB sources CONFIGURE_DEPENDS *_test.cpp)
  file(GLOB nested CONFIGURE_DEPENDS */*_test.cpp)
  foreach(source IN LISTS nested)
    get_filename_component(folder ${source} DIRECTORY)
    if(NOT EXISTS ${folder}/CMakeLists.txt)
      list(APPEND sources ${source})
    endif()
  endforeach()
  add_executable(${name}-test ${sources})
  target_link_libraries(${name}-test PRIVATE ftgc_test_support ftgc_test_headers ${ARGN})
  target_precompile_headers(${name}-test REUSE_FROM ftgc_test_headers)
  target_compile_options(${name}-test PRIVATE ${FTGC_QUICK_TO_COMPILE})
  # One translation unit instantiates each template once, which halves the time of a build.
  set_target_properties(${name}-test PROPERTIES UNITY_BUILD ${FTGC_UNITY_BUILD}
                        UNITY_BUILD_BATCH_SIZE 0)
  add_test(NAME ${name} COMMAND ${name}-test --gtest_brief=1)
  set_tests_properties(${name} PROPERTIES TIMEOUT 600)
endfunction()

find_program(FTGC_PYTHON python3 REQUIRED)

# ftgc_add_python_test(NAME MODULE...) runs those of this folder's Python modules as one test.
function(ftgc_add_python_test name)
  add_test(NAME ${name} COMMAND ${FTGC_PYTHON} -B -m unittest ${ARGN}
           WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(${name} PROPERTIES TIMEOUT 600)
endfunction()

# The same, for modules that run the built command.
function(ftgc_add_command_test name)
  ftgc_add_python_test(${name} ${ARGN})
  string(JOIN " " emulator ${CMAKE_CROSSCOMPILING_EMULATOR})
  set_property(TEST ${name} PROPERTY ENVIRONMENT FTGC=$<TARGET_FILE:ftgc-cli>
               FTGC_EMULATOR=${emulator} PYTHONPATH=${PROJECT_SOURCE_DIR}/tests/tools/cli)
endfunction()

file(GLOB suites CONFIGURE_DEPENDS */CMakeLists.txt runtime/*/CMakeLists.txt tools/*/CMakeLists.txt)
foreach(suite IN LISTS suites)
  get_filename_component(folder ${suite} DIRECTORY)
  add_subdirectory(${folder})
endforeach()
