# A program for each peer that is installed. None links ftgc.

set(FTGC_BENCH_PYTHON /usr/bin/python3 CACHE FILEPATH
    "The CPython to compare with: 3.9 or later, with its headers, free-threaded or not")

if(FTGC_SANITIZE)
  message(STATUS "Benchmarks: no peers, since their allocators do not work under a sanitizer")
  return()
endif()

# Tells the driver that the program exists, and of what.
function(ftgc_add_peer name source description)
  ftgc_add_worker(${name} ${source})
  string(MAKE_C_IDENTIFIER ${name} macro)
  string(TOUPPER ${macro} macro)
  target_compile_definitions(ftgc_bench_driver PRIVATE "FTGC_PEER_${macro}=\"${description}\"")
  message(STATUS "Benchmarks: with ${description}")
endfunction()

find_path(FTGC_BOEHM_INCLUDE_DIR gc/gc_version.h)
find_library(FTGC_BOEHM_LIBRARY gc)
if(FTGC_BOEHM_INCLUDE_DIR AND FTGC_BOEHM_LIBRARY)
  file(STRINGS ${FTGC_BOEHM_INCLUDE_DIR}/gc/gc_version.h lines REGEX "^#define GC_TMP_VERSION_")
  list(TRANSFORM lines REPLACE "^[^ ]+ [^ ]+ ([0-9]+).*" "\\1")
  list(JOIN lines . version)
  ftgc_add_peer(boehm boehm_worker.cpp "Boehm ${version}")
  target_include_directories(ftgc-bench-boehm SYSTEM PRIVATE ${FTGC_BOEHM_INCLUDE_DIR})
  target_link_libraries(ftgc-bench-boehm PRIVATE ${FTGC_BOEHM_LIBRARY})
else()
  message(STATUS "Benchmarks: without Boehm (libgc-dev)")
endif()

find_library(FTGC_MIMALLOC_LIBRARY mimalloc)
if(FTGC_MIMALLOC_LIBRARY)
  ftgc_add_peer(shared_ptr shared_ptr_worker.cpp "std::shared_ptr on mimalloc")
  ftgc_add_worker(shared_ptr-pubsub pubsub/worker.cpp)
  target_link_libraries(ftgc-bench-shared_ptr-pubsub PRIVATE ftgc_asio)
  foreach(worker ftgc-bench-shared_ptr ftgc-bench-shared_ptr-pubsub)
    target_include_directories(${worker} SYSTEM PRIVATE ${FTGC_MIMALLOC_INCLUDE_DIR})
    target_link_libraries(${worker} PRIVATE ${FTGC_MIMALLOC_LIBRARY})
  endforeach()
else()
  message(STATUS "Benchmarks: without shared_ptr (libmimalloc-dev)")
endif()

# Go's program needs 1.18, and only the standard library.
find_program(FTGC_GO go)
if(FTGC_GO)
  execute_process(COMMAND ${FTGC_GO} env GOVERSION OUTPUT_VARIABLE go_version ERROR_QUIET)
  string(REGEX MATCH "[0-9]+(\\.[0-9]+)+" go_version "${go_version}")
endif()
if(FTGC_GO AND go_version VERSION_GREATER_EQUAL 1.18)
  set(program ${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/ftgc-bench-go)
  add_custom_command(OUTPUT ${program} DEPENDS go_worker.go
    COMMAND ${CMAKE_COMMAND} -E env GOCACHE=${CMAKE_CURRENT_BINARY_DIR}/go-cache CGO_ENABLED=0
            ${FTGC_GO} build -o ${program} ${CMAKE_CURRENT_SOURCE_DIR}/go_worker.go VERBATIM)
  add_custom_target(ftgc-bench-go-program DEPENDS ${program})
  add_dependencies(ftgc-bench ftgc-bench-go-program)
  target_compile_definitions(ftgc_bench_driver PRIVATE "FTGC_PEER_GO=\"Go ${go_version}\"")
  message(STATUS "Benchmarks: with Go ${go_version}")
else()
  message(STATUS "Benchmarks: without Go (golang-go)")
endif()

# The interpreter is asked, because FindPython3 knows free-threaded builds only from CMake 3.30.
execute_process(COMMAND ${FTGC_BENCH_PYTHON} -I ${CMAKE_CURRENT_SOURCE_DIR}/describe_python.py
                OUTPUT_VARIABLE python OUTPUT_STRIP_TRAILING_WHITESPACE
                ERROR_VARIABLE why_not RESULT_VARIABLE failed)
if(NOT failed)
  list(POP_FRONT python description include_dir)
  ftgc_add_peer(cpython cpython_worker.cpp "${description}")
  target_compile_definitions(ftgc-bench-cpython PRIVATE "FTGC_BENCH_PYTHON=\"${FTGC_BENCH_PYTHON}\"")
  target_include_directories(ftgc-bench-cpython SYSTEM PRIVATE ${include_dir})
  target_link_libraries(ftgc-bench-cpython PRIVATE ${python})
elseif(FTGC_BENCH_PYTHON STREQUAL /usr/bin/python3)
  message(STATUS "Benchmarks: without CPython (python3, libpython3-dev)")
else()
  message(FATAL_ERROR "FTGC_BENCH_PYTHON: cannot embed ${FTGC_BENCH_PYTHON} (${failed}) ${why_not}")
endif()
