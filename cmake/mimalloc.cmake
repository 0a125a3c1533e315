# Finds mimalloc, static or shared, and gives it to a target. None of its names reaches a host:
# alloc/system/mimalloc_library.h says why. Including this sets FTGC_MIMALLOC_FILE,
# FTGC_MIMALLOC_INCLUDE_DIR and FTGC_MIMALLOC_VERSION.

set(FTGC_MIMALLOC "" CACHE FILEPATH "The libmimalloc.a or libmimalloc.so to use, if not the first found")

function(ftgc_find_mimalloc)
  set(cure "Install libmimalloc-dev, or put another mimalloc's prefix in CMAKE_PREFIX_PATH.")
  # mimalloc's own install puts the header and the static library in folders named for the version.
  set(folders mimalloc)
  foreach(minor RANGE 19)
    list(PREPEND folders mimalloc-3.${minor} mimalloc-2.${minor})
  endforeach()
  # Not cached, so that a change of CMAKE_PREFIX_PATH takes effect.
  set(CMAKE_FIND_LIBRARY_SUFFIXES .a .so)
  find_library(ftgc_found_library mimalloc PATH_SUFFIXES ${folders} NO_CACHE)
  if(FTGC_MIMALLOC AND NOT EXISTS ${FTGC_MIMALLOC})
    message(FATAL_ERROR "FTGC_MIMALLOC is ${FTGC_MIMALLOC}, and there is no such file.")
  elseif(FTGC_MIMALLOC)
    set(ftgc_found_library ${FTGC_MIMALLOC})
  endif()
  if(NOT ftgc_found_library)
    message(FATAL_ERROR "ftgc found no libmimalloc.a or libmimalloc.so. ${cure}")
  endif()
  cmake_path(NORMAL_PATH ftgc_found_library OUTPUT_VARIABLE library)

  # The header that was installed with it, if a prefix has several.
  cmake_path(GET library PARENT_PATH folder)
  file(REAL_PATH ${library} file)
  if(file MATCHES "([0-9]+\\.[0-9]+)(/libmimalloc\\.a)?$")
    list(PREPEND folders mimalloc-${CMAKE_MATCH_1})
  endif()
  find_path(ftgc_found_headers mimalloc.h NO_DEFAULT_PATH NO_CMAKE_FIND_ROOT_PATH NO_CACHE
            PATHS ${folder}/../include ${folder}/../../include ${folder}/../../../include
            PATH_SUFFIXES ${folders})
  find_path(ftgc_found_headers mimalloc.h PATH_SUFFIXES ${folders} NO_CACHE)
  if(NOT ftgc_found_headers)
    message(FATAL_ERROR "ftgc found ${library}, but no mimalloc.h for it. ${cure}")
  endif()

  # 209 is 2.0.9, 3208 is 3.2.8, and 30403 is 3.4.3.
  file(STRINGS ${ftgc_found_headers}/mimalloc.h line REGEX "^#define MI_MALLOC_VERSION ")
  set(version 0)
  string(REGEX REPLACE "VERSION ([0-9][0-9])([0-9])( |$)" "VERSION \\10\\2" line "${line}")
  if(line MATCHES "VERSION ([0-9])([0-9]+)([0-9][0-9])")
    math(EXPR minor ${CMAKE_MATCH_2})
    math(EXPR patch ${CMAKE_MATCH_3})
    set(version ${CMAKE_MATCH_1}.${minor}.${patch})
  endif()
  if(version VERSION_LESS 2.0.5)
    message(FATAL_ERROR "ftgc needs mimalloc 2.0.5 or later, but ${ftgc_found_headers} has "
                        "${version}. ${cure}")
  endif()
  message(STATUS "Found mimalloc ${version}: ${library}")
  set(FTGC_MIMALLOC_FILE ${library} PARENT_SCOPE)
  set(FTGC_MIMALLOC_INCLUDE_DIR ${ftgc_found_headers} PARENT_SCOPE)
  set(FTGC_MIMALLOC_VERSION ${version} PARENT_SCOPE)
endfunction()

function(ftgc_add_mimalloc target)
  # It is defined either way, so that lint sees its file. Its object must hold plain machine code.
  add_library(ftgc_mimalloc OBJECT EXCLUDE_FROM_ALL ${PROJECT_SOURCE_DIR}/alloc/system/mimalloc_static.cpp)
  target_include_directories(ftgc_mimalloc PRIVATE ${PROJECT_SOURCE_DIR})
  target_include_directories(ftgc_mimalloc SYSTEM PRIVATE ${FTGC_MIMALLOC_INCLUDE_DIR})
  target_compile_options(ftgc_mimalloc PRIVATE -fPIC -fno-builtin -fno-lto -fno-sanitize=all
                         -U_FORTIFY_SOURCE $<$<NOT:$<BOOL:${PROJECT_IS_TOP_LEVEL}>>:-w>)

  if(FTGC_MIMALLOC_FILE MATCHES "\\.a$")
    # Its destructor goes for the same reason as its atexit handler.
    set(object ${PROJECT_BINARY_DIR}/mimalloc.o)
    add_custom_command(
      OUTPUT ${object} DEPENDS ftgc_mimalloc $<TARGET_OBJECTS:ftgc_mimalloc> ${FTGC_MIMALLOC_FILE}
      COMMAND ${CMAKE_LINKER} -r --force-group-allocation -o ${object}.joined
              $<TARGET_OBJECTS:ftgc_mimalloc> --whole-archive ${FTGC_MIMALLOC_FILE}
      COMMAND ${CMAKE_OBJCOPY} --wildcard --keep-global-symbol=_ZN4ftgc* --remove-section=*.fini_array*
              ${object}.joined ${object}
      VERBATIM)
    target_sources(${target} PRIVATE ${object})
    return()
  endif()

  # A machine that only runs programs has the numbered name alone. The system's is found by name.
  string(REGEX MATCH "^[0-9]+" major ${FTGC_MIMALLOC_VERSION})
  set(path ${FTGC_MIMALLOC_FILE})
  if(EXISTS ${path}.${major})
    string(APPEND path .${major})
  endif()
  string(REGEX REPLACE "^(/usr)?/lib(64|/${CMAKE_LIBRARY_ARCHITECTURE})?/([^/]+)$" "\\3" path ${path})
  set(source ${PROJECT_SOURCE_DIR}/alloc/system/mimalloc_shared.cpp)
  target_sources(${target} PRIVATE ${source})
  set_source_files_properties(${source} PROPERTIES COMPILE_DEFINITIONS FTGC_MIMALLOC_PATH="${path}")
endfunction()

ftgc_find_mimalloc()
