ftgc_add_suite(internals ${CMAKE_DL_LIBS})
target_include_directories(internals-test SYSTEM PRIVATE ${FTGC_MIMALLOC_INCLUDE_DIR})
