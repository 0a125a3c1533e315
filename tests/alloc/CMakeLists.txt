ftgc_add_suite(alloc ${CMAKE_DL_LIBS})
target_include_directories(alloc-test SYSTEM PRIVATE ${FTGC_MIMALLOC_INCLUDE_DIR})
