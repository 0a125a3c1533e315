# What `cmake --install` gives: the library, its headers, a CMake package and a pkg-config file.
# The installed tree names no absolute path of its own, so it may be moved.

option(FTGC_INSTALL "Install the library, its headers and its package files" ${PROJECT_IS_TOP_LEVEL})
if(NOT FTGC_INSTALL)
  return()
endif()

include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

install(TARGETS ftgc EXPORT ftgc-targets INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
foreach(layer IN LISTS FTGC_LAYERS)
  install(DIRECTORY ${PROJECT_SOURCE_DIR}/${layer}/include/ TYPE INCLUDE)
endforeach()

install(FILES ${PROJECT_SOURCE_DIR}/tools/gdb_printers.py DESTINATION ${CMAKE_INSTALL_DATADIR}/ftgc)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/ftgc)
get_target_property(FTGC_LIBRARY_TYPE ftgc TYPE)
install(EXPORT ftgc-targets NAMESPACE ftgc:: DESTINATION ${package_dir})
configure_file(${CMAKE_CURRENT_LIST_DIR}/ftgc-config.cmake.in package/ftgc-config.cmake @ONLY)
# A host that asks for an earlier minor version compiles against this one. The SONAME keeps their
# binaries apart.
write_basic_package_version_file(package/ftgc-config-version.cmake COMPATIBILITY SameMajorVersion)
install(FILES ${PROJECT_BINARY_DIR}/package/ftgc-config.cmake
              ${PROJECT_BINARY_DIR}/package/ftgc-config-version.cmake
        DESTINATION ${package_dir})

include(${CMAKE_CURRENT_LIST_DIR}/pkg_config.cmake)
if(PROJECT_IS_TOP_LEVEL)
  include(${CMAKE_CURRENT_LIST_DIR}/deb.cmake)
endif()
