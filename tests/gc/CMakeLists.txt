find_library(FTGC_RAPIDCHECK_LIBRARY rapidcheck REQUIRED)
ftgc_add_suite(gc ${FTGC_RAPIDCHECK_LIBRARY})

add_subdirectory(backends)
