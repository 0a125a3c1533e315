# The library: one target from four layers, lowest first. Each layer's include/ is installed.

find_package(Threads REQUIRED)
find_package(TBB REQUIRED)
find_package(absl REQUIRED)
find_path(FTGC_PROTOZERO_INCLUDE_DIR protozero/pbf_builder.hpp REQUIRED)
include(${CMAKE_CURRENT_LIST_DIR}/mimalloc.cmake)

set(FTGC_LAYERS alloc threads gc runtime)

add_library(ftgc)
add_library(ftgc::ftgc ALIAS ftgc)
foreach(layer IN LISTS FTGC_LAYERS)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/${layer}/*.cpp)
  list(FILTER sources EXCLUDE REGEX "/mimalloc_(shared|static)\\.cpp$")
  target_sources(ftgc PRIVATE ${sources})
  target_include_directories(ftgc PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/${layer}/include>)
endforeach()
target_include_directories(ftgc PRIVATE ${PROJECT_SOURCE_DIR})
target_include_directories(ftgc SYSTEM PRIVATE ${FTGC_PROTOZERO_INCLUDE_DIR})
# A host project in C alone knows no C++ compiler, and CMake refuses to ask it for a standard.
target_compile_features(ftgc PRIVATE cxx_std_20 INTERFACE $<$<BOOL:$<CXX_COMPILER_ID>>:cxx_std_20>)
target_compile_definitions(ftgc PRIVATE FTGC_BUILDING_LIBRARY)
target_compile_options(ftgc PRIVATE -fno-semantic-interposition)
target_link_libraries(ftgc
  PUBLIC Threads::Threads
  PRIVATE TBB::tbb absl::cleanup absl::flat_hash_map absl::flat_hash_set absl::function_ref absl::inlined_vector
          absl::strings absl::symbolize ${CMAKE_DL_LIBS})
# The static and the shared library are made of the same objects, and either fits in a plug-in.
# Before 1.0, each minor version has an ABI of its own.
set_target_properties(ftgc PROPERTIES POSITION_INDEPENDENT_CODE ON DEFINE_SYMBOL ""
                      VERSION ${PROJECT_VERSION}
                      SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})

# Thread-exit and fork handlers point into whichever module holds the library, so dlclose must
# leave that module mapped.
if(BUILD_SHARED_LIBS)
  target_link_options(ftgc PRIVATE LINKER:-z,nodelete LINKER:-Bsymbolic-functions)
else()
  target_link_options(ftgc INTERFACE LINKER:-z,nodelete)
  # A host written in C has no C++ driver to add these.
  set(FTGC_STANDARD_LIBRARY stdc++)
  if("c++" IN_LIST CMAKE_CXX_IMPLICIT_LINK_LIBRARIES)
    set(FTGC_STANDARD_LIBRARY c++)
  endif()
  target_link_libraries(ftgc INTERFACE $<$<LINK_LANGUAGE:C>:${FTGC_STANDARD_LIBRARY}> $<$<LINK_LANGUAGE:C>:m>)
endif()

# Inside a host's build, the host's warning flags are for the host's code.
if(NOT PROJECT_IS_TOP_LEVEL)
  target_compile_options(ftgc PRIVATE -w)
  set_target_properties(ftgc PROPERTIES SYSTEM ON)
endif()

# oneTBB's templates are one half of a library that TSan cannot see into. This file holds nothing
# else, and states the fork and join edges itself.
set_source_files_properties(${PROJECT_SOURCE_DIR}/gc/trace/workers.cpp
  PROPERTIES COMPILE_OPTIONS -fno-sanitize=thread SKIP_UNITY_BUILD_INCLUSION ON)

# Most of a file's compile time is its standard headers, so each folder is compiled as one unit.
set_target_properties(ftgc PROPERTIES UNITY_BUILD ${FTGC_UNITY_BUILD} UNITY_BUILD_MODE GROUP)
get_target_property(sources ftgc SOURCES)
foreach(source IN LISTS sources)
  file(RELATIVE_PATH path ${PROJECT_SOURCE_DIR} ${source})
  string(REGEX MATCH "^(gc/backends|runtime/c/|[a-z]+)" folder ${path})
  string(REPLACE "/" "_" folder ${folder})
  set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${folder})
endforeach()
# It exports the functions that every other file sees as inline.
set_source_files_properties(${PROJECT_SOURCE_DIR}/runtime/c/counting.cpp
  PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

ftgc_add_mimalloc(ftgc)
