# Header-only. It does not link ftgc, because the peers' programs use it too.
add_library(ftgc_workloads INTERFACE)
target_include_directories(ftgc_workloads INTERFACE ${CMAKE_CURRENT_SOURCE_DIR}/..
                           ${PROJECT_SOURCE_DIR})
target_link_libraries(ftgc_workloads INTERFACE Threads::Threads)

# The workloads that only ftgc can run.
add_library(ftgc_shapes STATIC host_shapes.cpp serve_shape.cpp)
target_link_libraries(ftgc_shapes PUBLIC ftgc_workloads ftgc::ftgc)
set_target_properties(ftgc_shapes PROPERTIES UNITY_BUILD ${FTGC_UNITY_BUILD})
