cmake_minimum_required(VERSION 3.25)
include(cmake/version.cmake)
project(ftgc VERSION ${FTGC_HEADER_VERSION} LANGUAGES C CXX
        DESCRIPTION "Biased reference counting and cycle collection for multithreaded hosts")

include(cmake/options.cmake)
include(cmake/library.cmake)
include(cmake/install.cmake)

if(FTGC_BUILD_TOOLS)
  add_subdirectory(tools)
endif()
if(FTGC_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
  add_subdirectory(examples)
  add_subdirectory(stress)
endif()
