# Header-only. It does not link ftgc, because the peers' programs use it too.
add_library(ftgc_workloads INTERFACE)
target_include_directories(ftgc_workloads INTERFACE ${CMAKE_CURRENT_SOURCE_DIR}/..)
target_link_libraries(ftgc_workloads INTERFACE Threads::Threads)
