# ftgc-bench runs the workloads in worker programs, one for each memory manager, since an allocator
# that is linked into a program takes over all of it.

find_package(benchmark REQUIRED)
find_package(CLI11 REQUIRED)
include(${PROJECT_SOURCE_DIR}/cmake/asio.cmake)

# The driver looks for its workers beside itself.
if(NOT CMAKE_RUNTIME_OUTPUT_DIRECTORY)
  set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
endif()

add_library(ftgc_bench_driver STATIC driver/plan.cpp driver/report.cpp driver/runner.cpp
            driver/selection.cpp driver/systems.cpp driver/table.cpp driver/targets.cpp)
set_target_properties(ftgc_bench_driver PROPERTIES UNITY_BUILD ${FTGC_UNITY_BUILD}
                      UNITY_BUILD_BATCH_SIZE 0)
# It and plan.cpp each have a kModes.
set_source_files_properties(driver/targets.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_include_directories(ftgc_bench_driver PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(ftgc_bench_driver PRIVATE ftgc_text ftgc_workloads absl::str_format
                      absl::strings)
target_compile_definitions(ftgc_bench_driver
  PUBLIC "FTGC_SHAPE_FILE=\"${CMAKE_CURRENT_BINARY_DIR}/real-heap.shape\""
  PRIVATE "FTGC_BUILD=\"${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}, $<CONFIG>\"")

add_executable(ftgc-bench driver/main.cpp)
target_link_libraries(ftgc-bench PRIVATE ftgc_bench_driver ftgc_scenario CLI11::CLI11 absl::strings)
target_compile_definitions(ftgc-bench PRIVATE
  "FTGC_REAL_HEAP=\"${PROJECT_SOURCE_DIR}/tests/conformance/cases/real-heap.scn\"")
# The driver times nothing itself.
target_compile_options(ftgc_bench_driver PRIVATE ${FTGC_QUICK_TO_COMPILE})
target_compile_options(ftgc-bench PRIVATE ${FTGC_QUICK_TO_COMPILE})

function(ftgc_add_worker name source)
  add_executable(ftgc-bench-${name} ${source})
  target_include_directories(ftgc-bench-${name} PRIVATE ${PROJECT_SOURCE_DIR})
  target_link_libraries(ftgc-bench-${name} PRIVATE ftgc_workloads benchmark::benchmark)
  add_dependencies(ftgc-bench ftgc-bench-${name})
endfunction()

ftgc_add_worker(ftgc workers/ftgc_worker.cpp)
target_link_libraries(ftgc-bench-ftgc PRIVATE ftgc_shapes)
ftgc_add_worker(ftgc-pubsub workers/pubsub_worker.cpp)
target_link_libraries(ftgc-bench-ftgc-pubsub PRIVATE ftgc::ftgc ftgc_asio)
add_subdirectory(peers)
