find_package(TBB REQUIRED)

# A host that runs on oneTBB. TSan cannot see into that library, so this file states its own edges.
add_library(hazards-tbb-host OBJECT tbb_host.cpp)
target_compile_options(hazards-tbb-host PRIVATE -fno-sanitize=thread)
target_link_libraries(hazards-tbb-host PRIVATE ftgc_test_support TBB::tbb)

ftgc_add_suite(hazards hazards-tbb-host ${CMAKE_DL_LIBS})

add_subdirectory(allocation)
