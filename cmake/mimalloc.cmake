# Finds mimalloc's shared library and the header that was installed with it. Neither reaches a host:
# alloc/mimalloc_api.cpp says why the library is loaded and not linked. It sets
#   FTGC_MIMALLOC_INCLUDE_DIR, FTGC_MIMALLOC_VERSION, and FTGC_MIMALLOC_PATH, the file to load.

function(ftgc_find_mimalloc)
  set(cure "Install libmimalloc-dev, or put another mimalloc's prefix in CMAKE_PREFIX_PATH.")
  # Not cached, so that a change of CMAKE_PREFIX_PATH takes effect.
  set(CMAKE_FIND_LIBRARY_SUFFIXES .so)
  find_library(ftgc_found_library mimalloc NO_CACHE)
  if(NOT ftgc_found_library)
    message(FATAL_ERROR "ftgc needs mimalloc's shared library, libmimalloc.so. ${cure}")
  endif()
  cmake_path(NORMAL_PATH ftgc_found_library OUTPUT_VARIABLE library)

  # The file is libmimalloc.so.MAJOR.MINOR, in lib/ or in lib/ARCHITECTURE/ of its prefix.
  file(REAL_PATH ${library} file)
  string(REGEX MATCH "[0-9]+\\.[0-9]+$" series ${file})
  cmake_path(GET library PARENT_PATH folder)
  find_path(ftgc_found_headers mimalloc.h NO_DEFAULT_PATH NO_CMAKE_FIND_ROOT_PATH NO_CACHE
            PATHS ${folder}/../include ${folder}/../../include PATH_SUFFIXES mimalloc-${series} mimalloc)
  find_path(ftgc_found_headers mimalloc.h PATH_SUFFIXES mimalloc-${series} mimalloc NO_CACHE)
  if(NOT ftgc_found_headers)
    message(FATAL_ERROR "ftgc found ${library}, but no mimalloc.h for it. ${cure}")
  endif()

  # 209 is 2.0.9, and 30403 is 3.4.3.
  file(STRINGS ${ftgc_found_headers}/mimalloc.h line REGEX "^#define MI_MALLOC_VERSION ")
  string(REGEX REPLACE "VERSION ([0-9])([0-9])([0-9])( |$)" "VERSION \\10\\20\\3" line "${line}")
  if(NOT line MATCHES "VERSION ([0-9])([0-9][0-9])([0-9][0-9])")
    message(FATAL_ERROR "${ftgc_found_headers}/mimalloc.h gives no version. ${cure}")
  endif()
  set(major ${CMAKE_MATCH_1})
  math(EXPR minor ${CMAKE_MATCH_2})
  math(EXPR patch ${CMAKE_MATCH_3})
  set(version ${major}.${minor}.${patch})
  if(NOT (version VERSION_EQUAL 2.0.9 OR (major EQUAL 2 AND version VERSION_GREATER_EQUAL 2.1.2)
          OR (major EQUAL 3 AND minor GREATER_EQUAL 4)))
    message(FATAL_ERROR "ftgc supports mimalloc 2.0.9, 2.x from 2.1.2, and 3.x from 3.4, but "
                        "${ftgc_found_headers} has ${version}. ${cure}")
  endif()
  if(series AND NOT series VERSION_EQUAL ${major}.${minor})
    message(FATAL_ERROR "${file} is not the mimalloc ${version} of ${ftgc_found_headers}. ${cure}")
  endif()

  # A machine that only runs programs has the numbered name alone.
  if(EXISTS ${library}.${major})
    string(APPEND library .${major})
  endif()
  message(STATUS "Found mimalloc ${version}: ${library}")
  set(FTGC_MIMALLOC_INCLUDE_DIR ${ftgc_found_headers} PARENT_SCOPE)
  set(FTGC_MIMALLOC_VERSION ${version} PARENT_SCOPE)
  set(FTGC_MIMALLOC_PATH ${library} PARENT_SCOPE)
endfunction()

ftgc_find_mimalloc()
