ftgc_add_suite(alloc ${CMAKE_DL_LIBS})
